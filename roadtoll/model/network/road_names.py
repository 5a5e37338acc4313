"""What a road is called."""

from typing import Any

from roadtoll.model.checks import is_absent


def attribute_text(value: Any) -> str:
    """An attribute as text. osmnx gives a list where it merged roads of several names."""
    if isinstance(value, list | tuple):
        return " / ".join(filter(None, map(attribute_text, value)))
    return "" if is_absent(value) else str(value)


def road_name(data: dict[str, Any]) -> str:
    """An edge's name and road number, as far as it has them."""
    name, ref = attribute_text(data.get("name")), attribute_text(data.get("ref"))
    return f"{name} ({ref})" if name and ref and ref not in name else name or ref
