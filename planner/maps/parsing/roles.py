"""What a place is for, going by the words in its name or in the names of its operations."""

import re
from collections.abc import Collection
from typing import Any

# Whole words, in lower case. "Discharge", "chargement" and "Ladestelle" are about goods.
_WORDS = {
    "charge": re.compile(
        r"(?!dis|d[eé]|sur)\w*charg(?!ement)\w*|\w*lade(station|gerät|geraet|säule|punkt)"
        r"|aufladen|oplaad\w*|laadstation|recarga|cargador|ricarica|\w*(充电|充電|충전)\w*"
    ),
    "park": re.compile(r"(agv|amr|robot)?park\w*|\w*停车\w*"),
    "pick": re.compile(
        r"pick(up|ing)?|load(ing)?|output|grab|fetch|collect|retrieve|beladen|aufnehmen"
    ),
    "drop": re.compile(
        r"drop(off)?|unload(ing)?|discharge|input|put|deliver|deposit|entladen|abgeben"
    ),
}


def purposes(text: object) -> set[str]:
    """Which of "charge", "park", "pick" and "drop" a name such as `AGV_Parking2` speaks of."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", str(text or ""))
    words = re.findall(r"[^\W\d_]{1,60}", re.sub(r"\b(un|dis)[ -]", r"\1", spaced.lower()))
    return {purpose for purpose, said in _WORDS.items() if any(map(said.fullmatch, words))}


def serve(node: dict[str, Any], served: Collection[str]) -> None:
    """Add purposes to a node's attributes. Goods come before parking, and robots park to charge."""
    before = node.get("role")
    goods = {"pick", "drop"} & {*served, *(("pick", "drop") if before == "station" else (before,))}
    if goods:
        node["role"] = "station" if len(goods) == 2 else goods.pop()
    elif "charge" in served or "park" in served:
        node["role"] = "park"
    if "charge" in served:
        node["charger"] = True
