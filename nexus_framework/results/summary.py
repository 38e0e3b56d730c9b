"""How results look in a notebook."""

from collections.abc import Mapping

from nexus_framework.averaging.series import Series
from nexus_framework.results.findings import findings
from nexus_framework.results.joining import JoinedResults
from nexus_framework.results.words import with_pretty_labels
from nexus_framework.support.html import as_card, as_table, as_text, counted
from nexus_framework.support.notices import in_keywords, merged
from nexus_framework.toolkit.labels import pretty, wrapping
from nexus_framework.toolkit.rounding import shown_mean

_MOST_LABELS = 12


def results_html(results: JoinedResults) -> str:
    """The answer, the mean and error of each quantity, and the run's notices."""
    labels = results.labels[:_MOST_LABELS]
    sentences = [with_pretty_labels(text, labels) for text in findings(results)][:_MOST_LABELS]
    answer = "".join(f"<div>{as_text(sentence)}</div>" for sentence in sentences)
    quantities = dict.fromkeys(name for label in labels for name in results.scalars[label])
    rows = [[name, *(_mean(results.scalars[x], name) for x in labels)] for name in quantities]
    tables = as_table(["mean ± error", *map(pretty, labels)], rows) + as_table(
        ["whole frame", "mean ± error"],
        [[name, _mean(results.series, name)] for name in results.series],
    )
    notes = list(map(in_keywords, merged(results.notices)))
    if "percolation_probability" in quantities:
        notes.insert(0, f"percolation_probability: a cluster {wrapping(results.run)}")
    if hidden := len(results.labels) - len(labels):
        notes.append(f"{counted(hidden, 'more label')}: see results.labels")
    if results.skipped:
        notes.append(f"{counted(len(results.skipped), 'bad frame')} left out: see results.skipped")
    if others := [*results.distributions, *results.tables, *results.sums]:
        notes.append(f"Also measured: {', '.join(others)}")
    title = f"<b>{as_text(results.source['name'])}</b>: {counted(results.n_frames, 'frame')}"
    return as_card(title, answer + tables, notes)


def _mean(table: Mapping[str, Series], name: str) -> str:
    return shown_mean(table[name], name) if name in table else "–"
