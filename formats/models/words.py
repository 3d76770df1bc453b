"""Millions of words and numbers, read by numpy straight from the bytes.

Eight characters at a time are taken as one integer, and their digits are checked and added up side
by side (Lemire 2021). That is several times faster than converting each word.
"""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from ...algorithms.arrays import Flags, Floats, Integers, NDArray

NUMBER = rb"([+-]?(?:\d+\.?\d*|\.\d+))(?:(?:[eEdD]|(?=[+-]\d{3}\b))([+-]?\d+))?"
"""Fortran writes its exponents with E or D, or with neither if they have three digits."""

_NUMBER = re.compile(NUMBER)
_SCIENTIFIC = re.compile(rb"[+-]?\d?\.(\d{1,24})[eEdD][+-](\d{2,3})")
_MARGIN = b" " * 40  # so that a look at the bytes before a word stays inside the text
_EACH_BYTE = 0x0101010101010101
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], dtype=np.uint64)
_TENS = np.array([float(f"1e{power}") for power in range(-300, 301)])


def number(word: bytes) -> float:
    """The value of a word, or NaN if it is not a number."""
    match = _NUMBER.fullmatch(word) if len(word) < 100 else None
    return float(match[1] + b"e" + (match[2] or b"0")) if match else math.nan


class Words:
    """The words of some lines of text, between spaces, tabs, commas or semicolons.

    Words are numbered through the whole text. Of the lines that have any, ``line`` gives the
    number from 0, ``first`` the first word and ``count`` how many.
    """

    def __init__(self, text: bytes) -> None:
        if b"," in text or b";" in text:
            text = text.translate(bytes.maketrans(b",;", b"  "))
        self._text = b"".join([_MARGIN, text, b"\n"])
        self._bytes = np.frombuffer(self._text, np.uint8)
        self._eights = np.ndarray(len(self._text) - 7, "<u8", self._text, strides=(1,))
        edges = np.flatnonzero(np.diff(self._bytes > ord(" ")))
        self._starts, self._ends = edges[::2] + 1, edges[1::2] + 1
        breaks = np.flatnonzero(self._bytes == ord("\n"))
        self.line_lengths = np.diff(breaks, prepend=len(_MARGIN) - 1) - 1
        after = np.searchsorted(self._starts, breaks)
        count = np.diff(after, prepend=0)
        self.line = np.flatnonzero(count)
        self.first, self.count = (after - count)[self.line], count[self.line]

    def find(self, words: Integers, keywords: tuple[bytes, ...]) -> Integers:
        """The place of each word among short lower-case ``keywords``, or −1. Case is ignored."""
        ends = self._ends[words]
        lower = self._eights[ends - 8] | np.uint64(0x20 * _EACH_BYTE)
        lower &= _LAST_BYTES[np.minimum(ends - self._starts[words], 8)]
        found = np.full(words.size, -1)
        for place, keyword in enumerate(keywords):
            found[lower == np.uint64(int.from_bytes(keyword.rjust(8, b"\0"), "little"))] = place
        return found

    def start_like_numbers(self, words: Integers) -> Flags:
        """Which words start with a digit, or with one after a sign or a point."""
        first, second = (self._bytes[self._starts[words] + place] for place in (0, 1))
        return np.where(_is_sign(first) | (first == ord(".")), second, first) - ord("0") <= 9

    def numbers(self, words: Integers) -> Floats:
        """Their values, to a few units in the last place; NaN for those that are not numbers."""
        if not words.size:
            return np.empty(0)
        starts, ends = self._starts[words], self._ends[words]
        middle = words.size // 2
        if form := _SCIENTIFIC.fullmatch(self._text[starts[middle] : ends[middle]]):
            values, is_read = self._scientific(starts, ends, len(form[1]), len(form[2]))
        else:
            values, is_read = self._digits(ends, np.minimum(ends - starts, 8))
            is_read &= ends - starts <= 8
        others = zip(starts[~is_read].tolist(), ends[~is_read].tolist())
        values[~is_read] = [number(self._text[start:end]) for start, end in others]
        return values

    def _scientific(
        self, starts: Integers, ends: Integers, decimals: int, exponent_digits: int
    ) -> tuple[Floats, Flags]:
        """The values of words like -1.234E-05, and which words are such."""
        exponent, is_read = self._digits(ends, exponent_digits)
        letter = ends - exponent_digits - 2
        exponent_sign = self._bytes[letter + 1]
        is_read &= (self._bytes[letter] | 0x21) == ord("e")  # d, e, D or E
        is_read &= _is_sign(exponent_sign) & (exponent + decimals <= 300)
        exponent = np.where(exponent_sign == ord("-"), -exponent, exponent) - decimals

        point, sign = letter - decimals - 1, self._bytes[starts]
        whole_digits = point - starts - _is_sign(sign)
        mantissa = (self._bytes[point - 1] - ord("0")) * (whole_digits == 1)
        is_read &= (self._bytes[point] == ord(".")) & (mantissa <= 9)
        is_read &= (whole_digits == 0) | (whole_digits == 1)
        for done in range(0, decimals, 8):
            count = min(decimals - done, 8)
            digits, are_digits = self._digits(point + 1 + done + count, count)
            mantissa = digits + mantissa.astype(float, copy=False) * 10.0**count
            is_read &= are_digits
        values = mantissa * _TENS[(exponent * is_read).astype(np.intp) + 300]
        return np.where(sign == ord("-"), -values, values), is_read

    def _digits(self, ends: Integers, count: int | Integers) -> tuple[Floats, Flags]:
        """The values of up to eight characters before ``ends``, and whether all are digits."""
        digits = self._eights[ends - 8]
        digits ^= np.uint64(ord("0") * _EACH_BYTE)
        digits &= _LAST_BYTES[count]
        over_nine = (digits + np.uint64(0x76 * _EACH_BYTE) | digits) & np.uint64(0x80 * _EACH_BYTE)
        for width, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
            digits *= np.uint64((10**width << 8 * width) + 1)  # joins neighbouring groups
            digits >>= np.uint64(8 * width)
            digits &= np.uint64(mask)
        return digits.view(np.int64).astype(float), over_nine == 0


def _is_sign(characters: NDArray[Any]) -> Flags:
    return (characters == ord("-")) | (characters == ord("+"))
