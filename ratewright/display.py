"""Shows the everyday objects as tables in a notebook."""

from abc import ABC, abstractmethod

import pandas as pd


class _Tabular(ABC):
    @abstractmethod
    def to_frame(self) -> pd.DataFrame: ...

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(na_rep="", float_format=_number, max_rows=60))

    def _as_text(self) -> str:
        return str(self.to_frame().to_string(na_rep="", float_format=_number, max_rows=60))


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.5g}"
