"""Recognise column names in English, French, Spanish and Portuguese, and apply those that the user declares."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from bayesfish.errors import InputError, unknown

Columns = Mapping[str, str | Sequence[str]]

_NAMES = {
    "year": "year, years, yr, annee, annees, an, ano, anos, anio, season, saison, temporada, date, fecha, "
    "brood year, fishing year, fishing season, saison de peche, temporada de pesca, "
    "safra, ano de pesca, campagne de peche",
    "catch": "catch, catches, ct, removals, landings, yield, prise, prises, capture, captures, debarquements, captura, "
    "capturas, desembarques, desembarque, debarquement, landing, mises a terre, "
    "desembarcado, desembarcos, desembarco, descargas, producao pesqueira",
    "effort": "effort, fishing effort, effort de peche, esfuerzo, esfuerzo de pesca, esfuerzo pesquero, "
    "esforco, esforco de pesca, esforco pesqueiro, efforts, effort nominal, nominal effort, esfuerzo nominal",
    "cpue": "cpue, pue, lpue, catch rate, catch per unit effort, prise par unite d effort, "
    "catch per unit of effort, prises par unite d effort, capture par unite d effort, captures par unite d effort, "
    "captura por unidad de esfuerzo, capturas por unidad de esfuerzo, taux de capture, tasa de captura, "
    "captura por unidade de esforco, capturas por unidade de esforco, taxa de captura",
    "index": "index, bt, indice, survey, abundance, abondance, abundancia, abundance index, indice d abondance, "
    "indice de abundancia, biomass index, indice de biomasse, indice de biomasa, indice de biomassa",
    "spawners": "spawners, spawner, stock, ssb, escapement, spawning stock, spawning biomass, "
    "spawning stock biomass, geniteurs, biomasse feconde, reproductores, desovantes, biomasa reproductora, "
    "spawn biomass, spawn bio, spawnbio, spawner biomass, biomasse reproductrice, biomasa desovante, reprodutores, "
    "biomassa reprodutora, biomassa desovante",
    "recruits": "recruits, recruit, recruitment, return, returns, recrues, recrutement, reclutas, reclutamiento, "
    "recrutas, recrutamento",
    "area": "area, area fished, surface, superficie, aire",
    "fleet": "fleet, gear, flotte, flottille, engin, flota, arte, frota, petrecho",
    "series": "series, serie, name, nom, nombre, nome, variable, index name, series name, survey name, fleet name",
    "value": "value, values, valeur, valor, obs, observed, observation, estimate, index value",
    "se": "se, log se, se log, logse, selog, log sd, sd log, logsd, sdlog, standard error, erreur type, "
    "error estandar, erro padrao",
    "quarter": "quarter, qtr, trimestre, trim",
    "month": "month, mois, mes",
    "half": "half, half year, semester, semestre",
    "discards": "discards, discard, rejets, descartes, descarte, rejeicoes",
}
_MEANING = {name: meaning for meaning, names in _NAMES.items() for name in names.split(", ")}
_SAME = dict.fromkeys(("mt", "tm", "ton", "tons", "tonne", "tonnes", "tonelada", "toneladas"), "t")
_SAME |= {"kilos": "kg", "kgs": "kg", "lbs": "lb", "pounds": "lb"}
_MEASURES = {"t", "kt", "kg", "lb", *_SAME}
_MEASURES |= {"days", "jours", "dias", "hours", "heures", "horas", "hooks", "trips", "anzois", "viagens"}
UNITS = _MEASURES | {"total", "totale", "totales", "en", "in", "em"}

_PER_EFFORT = re.compile(r"(/|\b(per|par|por)\b)\s*(?!\s|(years?|yr|y|a|an|ann[eé]e|a[nñ]o|season|saison|temporada)\b)")
_SCALE = r"(?i) (in|en|em) (thousands|millions|milliers|miles|millones|milhares)\b.*"
# In brackets, these make it another quantity.
_NO_UNIT = re.compile(r"[(\[].*([%€£]|\b(log|ln|log10|valeur|value|valor|usd|eur|fcfa|spawner)\b).*[)\]]")
_OF_EFFORT = {
    *("days", "hours", "trips", "hooks", "boats", "vessels"),
    *("jours", "heures", "marees", "sorties", "hamecons", "bateaux", "navires"),
    *("dias", "horas", "viajes", "anzuelos", "barcos", "buques", "viagens", "anzois", "embarcacoes"),
}
_OF_AN_INDEX = {"index", "cpue"}
_TOO_COMMON = {"series", "value", "quarter", "month", "half"}
_COUNTS = {"number", "numbers", "nombre", "numero", "individuals", "fish"}
_TOTALS = {
    "total",
    "totals",
    "totaux",
    "totales",
    "sum",
    "somme",
    "suma",
    "ensemble",
    "toutes",
    "tous",
    "todos",
    "todas",
}
_TOTALS |= {"mean", "average", "moyenne", "media", "promedio", "min", "max"}


def folded(text: str) -> str:
    """Give a text in lower case, without accents or spaces."""
    return _plain(text).replace(" ", "")


@lru_cache(4096)
def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def words(header: str, *, with_brackets: bool = False) -> list[str]:
    """Give a header's words in lower case, without accents, punctuation or, by default, what it has in brackets."""
    return list(_words(header, with_brackets))


@lru_cache(8192)
def _words(header: str, with_brackets: bool) -> tuple[str, ...]:
    text = header if with_brackets else re.sub(r"\(.*?\)|\[.*?\]", " ", header)
    return tuple(re.findall(r"[^\W\d_]+|\d+", _plain(text)))


@lru_cache(4096)
def meaning(header: str) -> str | None:
    """Tell what a header names, if it holds a known name and no more than its units."""
    name = " ".join(word for word in words(re.sub(_SCALE, "", header)) if word not in UNITS)
    if (found := _MEANING.get(name)) != "se" and _NO_UNIT.search(_plain(header)):
        return None
    return "cpue" if found == "catch" and is_rate(header) else found


def is_rate(header: str) -> bool:
    return bool(_PER_EFFORT.search(header.casefold().replace("w/o", "")))


def may_be_effort(header: str) -> bool:
    """Tell whether a header counts days, hours, trips, hooks or boats, as "Jours de mer" does."""
    return bool(_OF_EFFORT.intersection(words(header))) and not is_rate(header) and not mentions(header) & _OF_AN_INDEX


def is_total(label: str) -> bool:
    return bool(_TOTALS.intersection(words(label)))


def unit_in(header: str) -> str | None:
    """Give the unit in a header or in a cell of the units row, as it was written."""
    bracketed = re.search(r"[(\[](.+?)[)\]]", header)
    if bracketed and (
        (_MEASURES | _COUNTS).intersection(words(bracketed[1])) or re.match(r"[x\u00d7]? ?\d*00\b|10\^", bracketed[1])
    ):
        return bracketed[1].strip()
    trailing = re.search(r"(?:^|[ _])((?:1[ ,.]?000 ?)?[^\W\d_]+)$", header)
    return trailing[1] if trailing and words(trailing[1])[-1:] and words(trailing[1])[-1] in _MEASURES else None


def same_unit(first: str, second: str) -> bool:
    one, other = ("".join(_SAME.get(word, word) for word in words(each)) for each in (first, second))
    return one == other


def mentions(header: str) -> set[str]:
    """Tell what a header's single words name: ``cpue_trawl`` mentions cpue."""
    parts = set(words(header, with_brackets=True)) - {"ct", "bt"}  # Within a name, BT is a bottom trawl.
    return {_MEANING[word] for word in parts if word in _MEANING} - _TOO_COMMON


def names_a_survey(header: str) -> bool:
    return bool(
        {"survey", "surveys", "campagne", "campana", "campanha", "cruzeiro", "releve"}
        & set(words(header, with_brackets=True))
    )


def declared_roles(columns: Columns | None, roles: Sequence[str]) -> dict[str, list[str]]:
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError(f"columns must map roles to headers, such as {{'catch': 'Tonnage'}}, not {columns!r}.")
    declared: dict[str, list[str]] = {role: [] for role in roles}
    for role, names in (columns or {}).items():
        if role not in roles:
            raise unknown("column role", role, roles)
        declared[role] = [str(name) for name in (names if isinstance(names, list | tuple) else [names])]
    return declared


def find(name: str, headers: Iterable[str]) -> str | None:
    """Find the header that the user means: the same text, or the only one that differs in case or accents."""
    headers = list(headers)
    if name in headers:
        return name
    alike = [each for each in headers if words(each, with_brackets=True) == words(name, with_brackets=True)]
    return alike[0] if len(alike) == 1 else None


def quoted_word(text: str) -> str:
    """Quote a text where needed, so that it is one word of a command."""
    return text if re.fullmatch(r"[\w.=-]+", text) else f'"{text}"'


def how_to_declare(role: str, *headers: str) -> str:
    arguments = (quoted_word(f"{role}={each}") for each in headers or ["NAME"])
    return f"--column {' --column '.join(arguments)} (columns= in Python)"
