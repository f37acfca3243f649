"""The words of order logs: those in the names of columns, and those that give a line's direction or status."""

import functools
import re
import unicodedata
from collections.abc import Mapping


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_USUAL = {
    "time": "time timestamp datetime ordertime invoicedate orderdate createdat created released releasetime "
    "seconds times step date",
    "sku": "sku stockcode skuid skucode itemid itemcode itemno itemnumber productid productcode articlenumber "
    "item product article",
    "date": "date orderdate invoicedate",
    "direction": "direction inout flow movement kind type",
    "quantity": "quantity qty units count pieces",
    "status": "status orderstatus linestatus",
    "order": "order orderid orderno ordernumber ordernr ordernum invoiceno invoice invoicenumber invoiceid salesorder "
    "auftrag auftragsnummer auftragsnr bestellnummer bestellung",
    "due": "due duetime dueat dueby duedatetime deadline cutoff cutofftime shipby shipbytime duedate shipbydate "
    "promised needby requiredby liefertermin",
    "due_date": "duedate shipbydate",
}
USUAL_NAMES = {role: names.split() for role, names in _USUAL.items()}
"""For each role, whole names that go before any other, best first."""
ORDER_ROLES = ("order", "due", "due_date")
"""The roles that are read only under orders."""

DATE = _set("date day dt datum fecha data jour 日期 日付")
CLOCK = _set("time timestamp datetime ts hour zeit uhrzeit hora heure tijd 时间 時刻")
PART_OF_DATE = DATE | _set("year month week")
PART_OF_CLOCK = CLOCK | _set("minute minutes")
SKU = _set("sku item product article artikel material part stockcode ean upc gtin asin barcode")
QUANTITY = _set(
    "quantity quantities qty qnty pcs pieces units eaches count cnt menge anzahl stuck stueck stk bestellmenge "
    "quantite qte cantidad quantidade quantita aantal antal 数量"
)
STATUS = _set("status sts stat statut etat estado stato")
DIRECTION = _set("direction movement richtung")
SORT = _set("type kind transaction operation activity action")
ORDERED = _set("order ordered requested created placed released")
"""A column with one of these is the likeliest of its role."""
COUNTED = _set("ordered requested picked shipped delivered sold demand of")
"""A name with one of these may be a count whatever else it says, as `No. ordered` is."""
ORDER = _set("order orders invoice shipment picklist auftrag auftrags bestellung commande pedido ordine")
DUE = _set("due deadline cutoff promised promise required by sla fallig faellig liefertermin echeance")
DURATION = _set("duration elapsed taken spent lead cycle wait travel dauer")
IDENTIFIER = _set("id code no nr nbr num number nummer key ref")
LABEL = _set("name description desc title")
MEASURE = _set(
    "price cost value weight volume length width height size per rate discount tax profit sales revenue total"
)
STOCK = _set("stock hand available remaining pack min max reorder")
GROUPING = _set("category group class family line brand")
NOT_A_COUNT = (MEASURE - {"total", "volume", "sales"}) | _set(
    "year month week day quarter qtr hour minute time zip postal postcode phone age line customer invoice order "
    "station aisle bay level row column location zone store warehouse priority index latitude longitude msrp"
)
_VOCABULARY = (
    (DATE | CLOCK | SKU | QUANTITY | STATUS | DIRECTION | SORT | ORDERED | COUNTED | DURATION)
    | (IDENTIFIER | LABEL | MEASURE | STOCK | GROUPING | NOT_A_COUNT)
    | _set("pick ship delivery due unit items on is cancelled canceled")
)
"""The words into which a name such as `QUANTITYORDERED` can be split."""

MEANINGS = ("in", "out", "cancelled", "valid")
SURELY_IN = _set("in inbound incoming receipt receiving goodsin goodsreceipt putaway restock replenishment")
SURELY_OUT = _set("out outbound outgoing pick picking goodsout goodsissue issue shipment")
_IN = SURELY_IN | _set("i receive received +")
_OUT = SURELY_OUT | _set("o order ship shipped shipping sale -") | {""}
EITHER_WAY = _set("delivery retrieval storage store return transfer dispatch supply purchase adjustment move")
"""Movements whose direction differs from site to site."""
CANCELLED = _set(
    "cancel cancelled canceled cancellation void voided storniert storno annule annulee cancelado "
    "cancelada anulado annullato geannuleerd"
)
MAYBE_CANCELLED = _set("cxl canc cncl rejected declined aborted failed deleted refunded returned unavailable")
"""Whether such a line was ever picked differs from site to site."""
_VALID = _set(
    "shipped delivered complete completed done closed open new ok valid active picked packed released confirmed "
    "processing inprocess inprogress pending invoiced paid fulfilled dispatched sent received approved resolved"
) | {""}
YES, NO = _set("1 y yes true t x"), _set("0 n no false f") | {""}


def plain(name: str) -> str:
    """A name in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


@functools.lru_cache(maxsize=4096)
def words_of(name: str) -> frozenset[str]:
    """The words of `Qty ordered`, `qty_ordered`, `QtyOrdered` or `QTYORDERED`, in lower case and without accents."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", name[:100]))
    bare = "".join(letter for letter in parted if not unicodedata.combining(letter)).casefold()
    return frozenset(word for run in re.findall(r"[^\W\d_]+", bare) for word in _split(run) or [run])


@functools.lru_cache(maxsize=4096)
def _split(run: str) -> tuple[str, ...]:
    """Known words that make up the whole of a run of letters, or none."""
    if run in _VOCABULARY:
        return (run,)
    for end in range(len(run) - 2, 1, -1):
        if run[:end] in _VOCABULARY and (rest := _split(run[end:])):
            return (run[:end], *rest)
    return ()


def key_of(value: str) -> str:
    """The form in which a value is looked up. A sign alone is kept."""
    text = unicodedata.normalize("NFKD", value)
    return plain(text) or text.strip()


class Meanings:
    """What the values of a direction or status column mean. The user's own words go first."""

    def __init__(self, given: Mapping[str, str] | None) -> None:
        self.given = {key_of(str(word)): meaning for word, meaning in (given or {}).items()}

    def of_direction(self, value: str) -> str | None:
        """One of "in", "out" and "cancelled", or None if the word is unknown."""
        key = key_of(value)
        if self.given.get(key, "valid") != "valid":
            return self.given[key]
        return "in" if key in _IN else "out" if key in _OUT else "cancelled" if key in CANCELLED else None

    def of_status(self, value: str, column: str) -> str | None:
        """Either "cancelled" or "valid", or None if the word is unknown. A column named Cancelled holds yes and no."""
        key, words = key_of(value), words_of(value)
        if key in self.given:
            return "cancelled" if self.given[key] == "cancelled" else "valid"
        if words_of(column) & CANCELLED and key in YES | NO:
            return "cancelled" if key in YES else "valid"
        if words & CANCELLED:
            return None if words & {"not", "partly", "partial", "partially", "requested"} else "cancelled"
        return "valid" if key in _VALID or (words & {"shipped", "delivered"} and "not" not in words) else None
