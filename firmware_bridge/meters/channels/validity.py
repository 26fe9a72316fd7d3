"""Columns of status beside the readings: which of the readings they call invalid, estimated or nil."""

from collections.abc import Sequence

import numpy as np

from ....edge.arrays import Flags, Floats
from ..formats.column_arrays import Column
from ..formats.frame import Frame
from ..formats.sections import BLOCK
from ..notes import Notes, counted
from ..vocabulary import phrases, says_identity, says_status

_MOST_STATUSES = 30
_says_invalid = phrases(
    """invalid*, not valid, missing, no (?:data|read*|value*), not (?:available|received|read), bad, error*, fault*,
    fail*, corrupt*, offline, down, stale, gap, ungültig*, ungueltig*, nicht (?:gültig|vorhanden|verfügbar|verwendbar),
    fehlt, fehlend*, fehler*, gestört*, störung, keine? (?:daten|*werte?), *lücke, ongeldig*, ontbre*,
    geen (?:data|gegevens|meting), fout*, manquant*, absent*, non valid[eoa], erreur, mancant*, assente, errat[oa],
    no válid[oa], sin (?:datos?|lectura|medida), ausente, falta*, sem (?:dados|leitura), ogiltig*, ugyldig*, saknas,
    mangle*, puuttu*, virhe*, neplatn*, chyb*, brak*, błęd*, nieważn*, érvénytelen, hiány*, недостовер*, нет данных,
    欠測, 欠損, 無効, 无效, 缺失, 결측"""
)
_says_unknown = phrases("unknown, null, none, n a, unavailable, unbekannt, onbekend, inconnu*, neznám*, nedefin*")
_says_no_fault = phrases(
    """
    (?:no|not|without|kein*|ohne|geen|sans|sin|sem|senza|bez|brak)
    (?:err*|fault*|fehler*|störung|fout*|chyb*|błęd*|gaps?|missing),
    fehlerfrei"""
)
_says_estimated = phrases(
    """estim*, substitut*, interpol*, calculated, ersatz*, ersetzt, geschätzt*, schätz*, geschat*, stimat*, beräkna*,
    arvio*, szacowan*, náhradn*, odhad*, becsült, 推定"""
)
_says_nothing_used = phrases("no (?:consumption|usage), geen verbruik, kein verbrauch, pas de consommation")
_says_true_zero = phrases(
    """ok, good, valid*, actual, measured, real*, réel*, wahr*, gemessen*, gültig*, gemeten, gevalideerd, uitgelezen,
    outage, power (?:off|cut|fail*|down|loss), *ausfall, *unterbrech*, coupure, výpadek, stroomstoring, closed,
    shutdown, holiday"""
)
_says_valid = phrases("(?:valid|gültig|geldig|valide|valido|ok)$")
_says_yes = phrases("^(?:true|yes|y|1|x|ja|j|wahr|waar|oui|vrai|si|sim|vero|tak|ano)$")
_says_no = phrases("^(?:false|no|n|0|nein|nee|falsch|onwaar|non|faux|nao|falso|nie|ne)$")


def is_flag(column: Column) -> bool:
    return says_status(column.name) or _says_invalid(column.name) or _says_estimated(column.name)


def beside(frame: Frame, column: Column, asides: Sequence[Column]) -> Sequence[Column]:
    """Those of the columns of status, unit or factor that are about this column of readings."""
    readings = [other for other in frame.columns if other is column or (other.is_numeric and other not in asides)]
    if len(asides) < 2 or len(readings) < 2:
        return asides
    order = [other for other in frame.columns if other in readings or other in asides]
    own, places = readings.index(column), [-1, *map(order.index, readings), len(order)]
    if places[-2] - places[1] < len(readings):  # the readings stand together
        return [asides[own]] if len(asides) == len(readings) else asides
    before, after = order[places[own] + 1 : places[own + 1]], order[places[own + 1] + 1 : places[own + 2]]
    return before if order[0] in asides and order[-1] in readings else after


def valid_numbers(frame: Frame, column: Column, notes: Notes) -> Floats:
    """The column's numbers: unknown where a status disowns them, and zero where it says that nothing was used."""
    if len(worded := np.flatnonzero(column.codes >= 0)):
        text, line = column.labels[column.codes[worded[0]]][:30], frame.lines[worded[0]]
        cells = counted(len(worded), "cell")
        notes.warn(f"left {cells} of text in {column.name!r} unknown, such as {text!r} on line {line}")
    numbers = _with_substitutes(frame, column, notes)
    for status in beside(frame, column, [other for other in frame.columns if _may_be_status(other)]):
        for code, label in [*enumerate(status.labels), (-1, "")]:
            rows = status.codes == code
            marked = f"whose {status.name!r} is {repr(label) if label else 'blank'}"
            read = rows & np.isfinite(numbers)
            if _says_nothing_used(label) and (blank := rows & ~read).any():
                notes.add(f"read {counted(blank.sum(), 'blank cell')} marked {label!r} as zero")
                numbers = np.where(blank, 0.0, numbers)
            elif not read.any():
                continue
            elif _says_estimated(label) or (_says_estimated(status.name) and _says_yes(label)):
                notes.add(f"kept {counted(read.sum(), 'reading')} {marked}")
            elif _disowns(status, label) or _stands_for_no_reading(status, label, numbers, read):
                notes.warn(f"left {counted(read.sum(), 'reading')} {marked} unknown")
                numbers = np.where(rows, np.nan, numbers)
    return numbers


def _with_substitutes(frame: Frame, column: Column, notes: Notes) -> Floats:
    """Some exports leave a lost reading blank, and give their estimate of it in the next column."""
    following = frame.columns[frame.columns.index(column) + 1 :][:1]
    for other in (other for other in following if _says_estimated(other.name) and other.is_numeric):
        given = np.isfinite(other.numbers)
        if np.isnan(column.numbers[given]).all():
            notes.add(f"took {counted(given.sum(), 'estimated reading')} from {other.name!r}")
            return np.where(given, other.numbers, column.numbers)
    return column.numbers


def _may_be_status(column: Column) -> bool:
    if column.is_numeric or not 0 < len(column.used_labels) <= len(column.labels) <= _MOST_STATUSES:
        return False
    if is_flag(column) or column.name == BLOCK or says_identity(column.name):
        return is_flag(column)
    has_verdict = any(_says_invalid(label) or _says_nothing_used(label) for label in column.labels)
    return has_verdict and (len(column.labels) > 1 or bool(np.any(column.codes < 0)))


def _disowns(status: Column, label: str) -> bool:
    if _says_invalid(status.name):
        return _says_yes(label) or (_says_invalid(label) and not _says_no_fault(label))
    if _says_valid(status.name) and _says_no(label):
        return True
    is_outage = _says_true_zero(label) and "valid" not in label.casefold() and "gültig" not in label.casefold()
    return _says_invalid(label) and not _says_no_fault(label) and not is_outage


def _stands_for_no_reading(status: Column, label: str, numbers: Floats, read: Flags) -> bool:
    """A status in words or codes that we do not know, under which a meter that seldom reads zero reads nothing else."""
    others = numbers[~read & np.isfinite(numbers)]
    if not is_flag(status) or not len(others) or numbers[read].any() or _says_true_zero(label):
        return False
    return not _says_nothing_used(label) and (_says_unknown(label) or np.mean(others == 0) < 0.1)
