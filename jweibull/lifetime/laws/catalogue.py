"""The families and the larger models by name. A model is one file, and one entry in `MODELS`."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jweibull import columns
from jweibull.errors import DataError
from jweibull.lifetime.laws import distribution, families, named
from jweibull.lifetime.laws.competing import Competing
from jweibull.lifetime.laws.families import FAMILIES, Family
from jweibull.lifetime.laws.frailty import Frailty
from jweibull.lifetime.laws.gengamma import GeneralisedGamma
from jweibull.lifetime.laws.law import LargerModel, Law, LocationScale
from jweibull.lifetime.laws.limited import Limited
from jweibull.lifetime.laws.mixture import Mixture
from jweibull.lifetime.laws.threshold import Threshold
from jweibull.lifetime.laws.written import WrittenLaw

FamilyLike = str | Family | Law
MODELS: dict[str, type[LargerModel]] = {
    kind.model: kind for kind in (Threshold, Limited, Mixture, Competing, Frailty)
}
GENGAMMA = GeneralisedGamma()
_PLAIN: dict[str, Law] = {name: LocationScale(each) for name, each in FAMILIES.items()}
_PLAIN[GENGAMMA.name] = GENGAMMA
_NAMES = {name.replace("-", ""): name for name in (*_PLAIN, *named.NAMES)}
_MOST_COMPONENTS = 8
_HOPELESS = 30.0  # a Weibull's z, beyond which no unit survives


def resolve_family(given: FamilyLike) -> Law:
    """The law that `family=` names. A user's is traced again, as it is now."""
    if isinstance(given, Family):
        return LocationScale(families.as_it_is_now(given))
    if isinstance(given, Law):
        return distribution.as_it_is_now(given) if isinstance(given, WrittenLaw) else given
    name = _NAMES.get(re.sub("[-_ ]", "", str(given).lower().replace("é", "e")))
    if name is None:
        raise DataError(
            f"unknown family {given!r}: choose {', '.join(_NAMES.values())}, or make one with "
            "jw.distribution"
        )
    return _PLAIN.get(name) or named.named_law(name)


def components_in(model: Any, params: Mapping[str, Any]) -> int | None:
    """How many these parameters are for, if the model has components."""
    kind = MODELS.get(model) if isinstance(model, str) else None
    if kind is None or not kind.usual_components:
        return None
    values = [params.get("weights", 0), params.get("shape", 0), *params.values()]
    return next((len(each) for each in values if np.ndim(each)), kind.usual_components)


def resolve_law(model: Any, family: FamilyLike, components: Any = None, modes: int = 0) -> Law:
    """The law of `model=` and `family=`. `modes` is how many the failures are labelled with."""
    model = Law.model if model is None else model
    if not isinstance(model, str) or model not in (Law.model, *MODELS):
        raise DataError(
            f"unknown model {model!r}: choose plain, {', '.join(MODELS)}, or make one with jw.model"
        )
    kind, base = MODELS.get(model), resolve_family(family)
    if components is not None and not (kind and kind.usual_components):
        raise DataError(f"the model {model!r} has no components: that is for mixture and competing")
    if kind is None:
        return base
    if base == GENGAMMA:
        raise DataError(
            f"the family 'gengamma' does not go with the model {model!r}: its q bends the "
            "probability plot as that model does, and data cannot tell the two apart"
        )
    for name in kind.added.keys() & base.parameters.keys():
        raise DataError(f"the model {model!r} has a parameter {name!r} too: rename your law's")
    labelled = bool(modes) and kind.takes_modes
    if labelled and components not in (None, modes):
        raise DataError(f"components={components}, but the failures have {modes} modes")
    size = modes if labelled else kind.usual_components
    if components is not None:
        size = columns.whole_number("components", components, 1)
    if size > _MOST_COMPONENTS:
        raise DataError(
            f"{size} modes or components are too many: the limit is {_MOST_COMPONENTS}, so merge "
            "the rarest"
        )
    if isinstance(base, LocationScale) and not kind.clustered:  # a frailty can offset any hazard
        base = dataclasses.replace(base, hopeless=_HOPELESS)
    return kind(base, size, labelled)
