"""Lines of words in and around a table."""

import re
from dataclasses import dataclass, field

from vsim.readers.table import counted, quoted

SUMMARY = (
    r"(?i)^\W*(?:(?:grand|overall|sample|sub)[ -]?)?(?:totals?|sum|summary|mean|average|avg|median"
    r"|min(?:imum)?|max(?:imum)?|count|std|sd|std?\.? ?dev|standard (?:deviation|error)"
    r"|var(?:iance)?|overall|summe|gesamt|mittelwert|somme|moyenne|suma|totale|totaal|promedio"
    r"|итого|合计|合計)(?:\W|$)"
)
_NAMED = 3  # how many skipped lines a note quotes


@dataclass
class SkippedLines:
    """Unmarked lines that are not rows of the table."""

    count: int = 0
    lines: list[tuple[int, str]] = field(default_factory=list)
    """The first thousand."""

    def add(self, line: int, text: str) -> None:
        self.count += 1
        if len(self.lines) < 1000:
            self.lines.append((line, text[:200]))

    def note(self) -> list[str]:
        if not self.count:
            return []
        named = ", ".join(
            f"line {n} ({quoted(text, 40)})" for n, text in sorted(self.lines)[:_NAMED]
        )
        more = f" and {self.count - _NAMED:,} more" if self.count > _NAMED else ""
        return [f"Skipped {counted(self.count, 'line')} of other text: {named}{more}."]


def is_summary(text: str) -> bool:
    return re.match(SUMMARY, text) is not None
