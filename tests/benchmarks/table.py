"""The benchmark's output: a row for each figure, beside its target."""

import contextlib
import traceback

from tests.benchmarks.measure import MissingError


def described(measured):
    return f"{measured.seconds:.3g} s, {measured.peak / 1e6:.0f} MB"


def rounded(figure):
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"


class Table:
    """Rows are printed as they come. Those with `manual` words also make the manual's table."""

    def __init__(self):
        self.missed, self.skipped, self.failed, self.manual = [], [], [], []
        print("| Work | Nexus | Against | Figure | Target |\n|---|---|---|---|---|")

    @contextlib.contextmanager
    def trying(self, name):
        """A missing peer, or answers that differ, cost only the rows that need them."""
        try:
            yield name
        except MissingError as error:
            self.skipped.append(name)
            print(f"| {name} | | skipped: {error} | | |", flush=True)
        except Exception:
            self.failed.append(name)
            print(f"| {name} | | FAILED, see below | | |\n{traceback.format_exc()}", flush=True)

    def row(self, name, own, other, figure, *, least=None, most=None, unit="×"):
        target = f"≥ {least:,g}{unit}" if least else f"≤ {most:g}{unit}" if most else ""
        if (least and figure < least) or (most and figure > most):
            self.missed.append(name)
            target += " (missed)"
        print(f"| {name} | {own} | {other} | {rounded(figure)}{unit} | {target} |", flush=True)

    def race(self, name, own, peer, other, least=None, manual=None):
        """How many times faster Nexus is."""
        ratio = other.seconds / own.seconds
        self.row(name, described(own), f"{peer}: {described(other)}", ratio, least=least)
        if manual:
            times = f"{own.seconds:.2g} s | {peer}, {float(f'{other.seconds:.2g}'):g} s"
            self.manual.append(f"| {manual} | {times} | {float(f'{ratio:.2g}'):,g} |")

    def cost(self, name, large, small, most):
        """How many times as long the one takes as the other."""
        self.row(name, described(large), described(small), large.seconds / small.seconds, most=most)

    def close(self):
        if self.manual:
            print("\nFor docs/performance.md:\n\n| Job | Nexus | Other program | Times faster |")
            print("|---|---|---|---|", *self.manual, sep="\n")
        print()
        for title in ("missed", "skipped", "failed"):
            print(f"{title.capitalize()}: {'; '.join(getattr(self, title)) or 'none'}")
