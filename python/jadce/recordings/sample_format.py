# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF's sample types, and the map between integer codes and a model's units."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..files.reading import shown

# The names that UHD, GNU Radio and SoapySDR use.
_ALIASES = {"fc32": "cf32", "cfile": "cf32", "fc64": "cf64", "sc32": "ci32", "cs32": "ci32",
            "sc16": "ci16", "cs16": "ci16", "sc8": "ci8", "cs8": "ci8"}
# Single precision has 24 bits. With more of the code, its half would round onto a cell's edge.
_USEFUL_BITS = 21


@dataclass(frozen=True)
class SampleFormat:
    part: np.dtype  #: of I, and of Q
    is_complex: bool

    @classmethod
    def parse(cls, name: object) -> "SampleFormat":
        """Takes "cf32_le", "ci16_be", "cu8", "sc16"... The default byte order is little."""
        base, _, order = str(name).strip().lower().partition("_")
        parts = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))", _ALIASES.get(base, base))
        if not parts or order not in ("", "le", "be"):
            raise ValueError(f"{shown(name)} is not a sample type; choose from cf32, cf64, ci32, "
                             "ci16, ci8 and cu8, with _le or _be for the byte order")
        code = f"{'>' if order == 'be' else '<'}{parts[2][0]}{int(parts[2][1:]) // 8}"
        return cls(np.dtype(code), parts[1] == "c")

    def __str__(self) -> str:
        order = {"<": "_le", ">": "_be", "|": ""}[self.part.str[0]]
        return f"{'c' if self.is_complex else 'r'}{self.part.kind}{self.bits}{order}"

    @property
    def bits(self) -> int:
        return 8 * self.part.itemsize

    @property
    def is_integer(self) -> bool:
        return self.part.kind != "f"

    @property
    def size(self) -> int:
        """Bytes in one sample."""
        return self.part.itemsize * (2 if self.is_complex else 1)

    def find_zero(self, data: bytes) -> int | None:
        """The middle of unsigned codes that fill only the low bits of their words, if they do."""
        codes = np.frombuffer(data, self.part)
        zero = 1 << round(np.log2(max(np.median(codes), 1)))
        return zero if 1 < zero <= 1 << self.bits - 3 and codes.max() < 2 * zero else None

    def decode(self, data: bytes, full_scale: float, code_bits: int,
               zero: int | None = None) -> np.ndarray:
        """Code k becomes (k + 1/2) full_scale / 2^(code_bits - 1), as in converter_input."""
        parts = np.frombuffer(data, self.part)
        if self.is_integer:
            half = 1 << code_bits - 1
            codes = parts.astype(np.int64) - (zero or half * (self.part.kind == "u"))
            if code_bits > _USEFUL_BITS:  # Only a large code has bits to lose.
                lost = np.maximum(np.frexp(codes + 0.5)[1] - _USEFUL_BITS + 1, 0)
                parts = np.ldexp((codes >> lost) + 0.5, lost) / half
            else:
                parts = (codes + 0.5) / half
        with np.errstate(over="ignore", invalid="ignore"):  # The estimator flags such a frame.
            values = (parts * full_scale).astype(np.float32)
        return values.view(np.complex64) if self.is_complex else values.astype(np.complex64)

    def encode(self, rows: np.ndarray, full_scale: float) -> bytes:
        """The inverse of decode(), with codes that span the whole integer."""
        parts = np.array(rows, complex, order="C")
        parts = (parts.view(float) if self.is_complex else parts.real) / full_scale
        if self.is_integer:
            half = 1 << self.bits - 1
            parts = np.floor(parts * half).clip(-half, half - 1)
            parts += half if self.part.kind == "u" else 0
        return parts.astype(self.part).tobytes()


def quantizer_bits(model: Any) -> int:
    """0 if there is no quantizer, or no model."""
    return 0 if model is None else getattr(model.receiver, "bits", 0)


def quantizer_span(model: Any) -> float | None:
    """The value at the end of the model's quantizer, if it has one."""
    bits = quantizer_bits(model)
    return model.receiver.step * 2.0 ** (bits - 1) if bits else None


def rounding_loss_db(model: Any, full_scale: float, code_bits: int) -> float:
    """What integer codes add to the noise of a model that has no quantizer to account for them."""
    if model is None or not code_bits or quantizer_span(model):
        return 0.0
    step = full_scale / 2 ** (code_bits - 1)
    rounding = step * step / (12 if model.field == "real" else 6)
    return float(10 * np.log10(1 + rounding / np.diag(model.receiver.noise).real.mean()))
