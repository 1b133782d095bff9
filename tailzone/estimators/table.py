"""Every method, by name. A new method is one module, one line here, and one in `tailzone.methods` for editors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from tailzone.errors import InputError, suggest
from tailzone.lazy import load

if TYPE_CHECKING:
    from tailzone.estimators.core.method import Method


class Entry(NamedTuple):
    name: str
    place: str  # of its settings class, under tailzone.estimators
    questions: tuple[str, ...]
    summary: str

    @property
    def class_name(self) -> str:
        return self.place.split(":")[1]

    def load(self) -> Any:
        return load(f"estimators.{self.place}")


_ALL_THREE = ("probability", "quantile", "mean")

METHODS = (
    Entry("auto", "methods.auto.method:Auto", _ALL_THREE, "picks its sampler as it learns the event; the default"),
    Entry("cmc", "methods.baselines.crude:Cmc", _ALL_THREE, "crude Monte Carlo"),
    Entry(
        "is",
        "methods.importance.given:ImportanceSampling",
        _ALL_THREE,
        "importance sampling from your own proposal",
    ),
    Entry(
        "ce", "methods.importance.cross_entropy:CrossEntropy", _ALL_THREE, "cross-entropy, Gaussian or Laplace family"
    ),
    Entry("nais", "methods.importance.kernel:Nais", _ALL_THREE, "kernel importance sampling, iterated"),
    Entry("nis", "methods.importance.kernel:Nis", _ALL_THREE, "kernel importance sampling, one step"),
    Entry(
        "defensive-is",
        "methods.importance.kernel:DefensiveIs",
        _ALL_THREE,
        "kernel importance sampling mixed with a wide proposal",
    ),
    Entry("anais", "methods.importance.anais:Anais", _ALL_THREE, "kernel importance sampling with rising levels"),
    Entry("fixed-splitting", "methods.splitting.fixed:FixedSplitting", _ALL_THREE, "splitting at given levels"),
    Entry("ast", "methods.splitting.adaptive:Ast", _ALL_THREE, "adaptive splitting (subset simulation)"),
    Entry(
        "ams",
        "methods.splitting.walks:Ams",
        ("probability", "quantile"),
        "splitting that replaces the k lowest particles",
    ),
    Entry(
        "last-particle",
        "methods.splitting.walks:LastParticle",
        ("probability", "quantile"),
        "splitting that replaces the lowest particle",
    ),
    Entry(
        "moving-particles",
        "methods.splitting.walks:MovingParticles",
        ("probability", "quantile"),
        "last particle in parallel batches",
    ),
    Entry(
        "strict-walk",
        "methods.splitting.walks:StrictWalk",
        ("probability",),
        "particles for tied outputs, strict moves",
    ),
    Entry(
        "non-strict-walk",
        "methods.splitting.walks:NonStrictWalk",
        ("probability",),
        "particles for tied outputs, least variance",
    ),
    Entry(
        "pure-poisson",
        "methods.splitting.walks:PurePoisson",
        ("probability",),
        "particles for tied outputs, ties broken at random",
    ),
    Entry("nested-sampling", "methods.splitting.nested:NestedSampling", ("mean",), "unbiased nested sampling"),
    Entry(
        "form",
        "methods.reliability.reliability:Form",
        ("probability",),
        "first-order approximation at the design point",
    ),
    Entry(
        "sorm",
        "methods.reliability.reliability:Sorm",
        ("probability",),
        "second-order approximation at the design point",
    ),
    Entry(
        "line-sampling",
        "methods.reliability.lines:LineSampling",
        ("probability",),
        "lines parallel to the design direction",
    ),
    Entry("directional", "methods.reliability.directional:Directional", ("probability",), "rays in random directions"),
    Entry("ads", "methods.reliability.directional:Ads", ("probability",), "rays, spent where they matter"),
    Entry("qmc", "methods.baselines.designs:Qmc", ("probability",), "scrambled low-discrepancy points"),
    Entry("lhs", "methods.baselines.designs:Lhs", ("probability",), "Latin hypercubes"),
    Entry("antithetic", "methods.baselines.designs:Antithetic", ("probability",), "mirrored pairs"),
    Entry(
        "stratified",
        "methods.baselines.stratified:Stratified",
        ("probability", "quantile"),
        "strata with optimal allocation",
    ),
    Entry("conditional", "methods.baselines.conditional:Conditional", ("probability",), "one input integrated exactly"),
    Entry(
        "control-variates",
        "methods.baselines.control:ControlVariates",
        ("probability",),
        "a correlated quantity of known mean",
    ),
    Entry("scaling", "methods.baselines.tilting:Scaling", ("probability",), "importance sampling from widened inputs"),
    Entry(
        "translation",
        "methods.baselines.tilting:Translation",
        ("probability",),
        "importance sampling from shifted inputs",
    ),
    Entry("twisting", "methods.baselines.twisting:Twisting", ("probability",), "exponential twisting"),
    Entry(
        "large-deviations",
        "methods.baselines.deviations:LargeDeviations",
        ("probability",),
        "Cramér's decay rate for a mean of many outputs",
    ),
    Entry(
        "kriging",
        "methods.surrogates.kriging:Kriging",
        ("probability",),
        "a Gaussian process, learnt near the threshold",
    ),
    Entry("sur", "methods.surrogates.kriging:Sur", ("probability",), "kriging by stepwise uncertainty reduction"),
    Entry("meta-is", "methods.surrogates.meta:MetaIs", ("probability",), "kriging, corrected by true calls"),
    Entry(
        "surrogate-splitting",
        "methods.surrogates.splitting:SurrogateSplitting",
        ("probability",),
        "splitting with a surrogate per level",
    ),
    Entry("bmp", "methods.surrogates.bmp:Bmp", ("probability",), "Bayesian moving particles"),
    Entry("svm", "methods.surrogates.svm:Svm", ("probability",), "a support-vector classifier, refined in its margin"),
    Entry("pce", "methods.surrogates.chaos:Pce", ("probability",), "polynomial chaos"),
    Entry(
        "auto", "zones.methods:AutoMvs", ("zones",), "mixture importance sampling all round the contour; the default"
    ),
    Entry("anais-mvs", "zones.methods:AnaisMvs", ("zones",), "kernel importance sampling (also: anais)"),
    Entry("ast-mvs", "zones.methods:AstMvs", ("zones",), "adaptive splitting (also: ast)"),
    Entry("cmc-mvs", "zones.methods:CmcMvs", ("zones",), "crude Monte Carlo (also: cmc)"),
    Entry("cep", "zones.radial:Cep", ("zones",), "the circle about a centre"),
    Entry("isoquantiles", "zones.radial:Isoquantiles", ("zones",), "an equal-risk radius in each direction"),
    Entry("gaisa", "paths.gaisa:Gaisa", ("paths",), "adaptive splitting on paths"),
    Entry("wir", "paths.wir:Wir", ("paths",), "weighted resampling of paths"),
    Entry("sequential-is", "paths.sequential:SequentialIs", ("paths",), "importance sampling of each step"),
    Entry("last-particle", "paths.last_particle:PathLastParticle", ("paths",), "last particle on paths"),
    Entry("aloe", "unions.aloe:Aloe", ("unions",), "half-spaces, each sampled exactly"),
    Entry(
        "directional-union",
        "unions.directional:DirectionalUnion",
        ("unions",),
        "half-spaces by rays; Student inputs too",
    ),
    Entry("aloe-mls", "unions.aloe_mls:AloeMls", ("unions",), "any events, each sampled by splitting"),
    Entry("sobol", "sensitivity.variance:Sobol", ("sensitivity",), "shares of the output's variance"),
    Entry("anova", "sensitivity.variance:Anova", ("sensitivity",), "the same on factorial grids, with pairs"),
    Entry("morris", "sensitivity.screening:Morris", ("sensitivity",), "screening by elementary effects"),
    Entry("oat", "sensitivity.screening:Oat", ("sensitivity",), "one input at a time, about the medians"),
    Entry("src", "sensitivity.regression:Src", ("sensitivity",), "standardised regression coefficients"),
    Entry("pcc", "sensitivity.regression:Pcc", ("sensitivity",), "partial correlations"),
)


def names(question: str) -> list[str]:
    """The methods that answer a question: probability, quantile, mean, zones, paths, unions or sensitivity."""
    return [entry.name for entry in METHODS if question in entry.questions]


def find_entry(method: object) -> Entry | None:
    """The line of a settings object's own class. A user's method has none."""
    return _find_entry_of(type(method))


def _find_entry_of(settings_type: type) -> Entry | None:
    place = f"{settings_type.__module__}:{settings_type.__name__}"
    return next((entry for entry in METHODS if place == f"tailzone.estimators.{entry.place}"), None)


def name_method(method: str | Method) -> str:
    """A user's method goes by the name of its class."""
    from tailzone.estimators.core.method import Method

    if isinstance(method, str):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        raise InputError(f"method={method.__name__} is a class; pass one of its objects, {method.__name__}()")
    if not isinstance(method, Method):
        raise InputError(f"method={method!r} should be a name, an object from tailzone.methods, or a tailzone.Method")
    entry = find_entry(method)
    return entry.name if entry else type(method).__name__


def list_questions(method: Method) -> tuple[str, ...]:
    """A user's method answers the questions that it defines, and those of the built-in method that it extends."""
    questions: list[str] = []
    for ancestor in type(method).__mro__:
        if entry := _find_entry_of(ancestor):
            questions += entry.questions
            break
        if not ancestor.__module__.startswith("tailzone.estimators."):
            questions += [question for question in _ALL_THREE if question in vars(ancestor)]
    return tuple(dict.fromkeys(questions))


def resolve(method: str | Method, question: str, settings: dict[str, Any] | None = None) -> tuple[str, Any]:
    """A method's name and settings object, from either. `settings` go with a name."""
    able = [entry for entry in METHODS if question in entry.questions]
    if not isinstance(method, str):
        name = name_method(method)
        if question in list_questions(method):
            return name, method
        classes = ", ".join(entry.class_name for entry in able)
        can_be_added = find_entry(method) is None and question in _ALL_THREE
        fix = f"give its class a method called {question}" if can_be_added else "use a name"
        raise InputError(f"method={method!r} does not answer {question}; {fix}, or use from tailzone.methods {classes}")
    name = method.strip().lower().replace("_", "-")
    for entry in able:
        if entry.name in (name, f"{name}-mvs"):
            return entry.name, entry.load()(**settings or {})
    if any(entry.name == name for entry in METHODS):
        raise InputError(f"method {name} does not answer {question}; use one of {', '.join(names(question))}")
    raise InputError(f"method {method!r} is unknown; {suggest(name, names(question))}")
