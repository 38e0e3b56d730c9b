"""How results look in a notebook."""

from nexus_framework.core.engine.statistics import BaseResults
from nexus_framework.core.model.series import Series
from nexus_framework.support.html import as_card, as_number, as_table, as_text, counted

_MOST_LABELS = 12


def results_html(results: BaseResults) -> str:
    """The mean and standard error of each quantity, and the run's notices."""
    labels = results.labels[:_MOST_LABELS]
    quantities = dict.fromkeys(name for label in labels for name in results.scalars[label])
    rows = [
        [name, *(_mean(results.scalars[label].get(name)) for label in labels)]
        for name in quantities
    ]
    tables = as_table(["mean ± standard error", *labels], rows) + as_table(
        ["whole frame", "mean ± standard error"],
        [[name, _mean(series)] for name, series in results.series.items()],
    )
    notes = list(results.notices)
    if hidden := len(results.labels) - len(labels):
        notes.append(f"{counted(hidden, 'more label')}: see results.labels")
    if results.skipped:
        notes.append(f"{counted(len(results.skipped), 'bad frame')} left out: see results.skipped")
    if others := [*results.distributions, *results.sums]:
        notes.append(f"Also measured: {', '.join(others)}")
    title = f"<b>{as_text(results.source['name'])}</b>: {counted(results.n_frames, 'frame')}"
    return as_card(title, tables, notes)


def _mean(series: Series | None) -> str:
    if series is None:
        return "–"
    return as_number(series.mean) + (f" ± {series.error:.2g}" if len(series.values) > 1 else "")
