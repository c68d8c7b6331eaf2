"""How a study is run: its design, surrogate, stop and execution."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    TypeAdapter,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from limen.study import limits
from limen_syntax.documents import NUMERIC, Document, Positive, Text, one_of, refusal, unless_given

# Each is a module of `limen.acquisition.criteria`.
CRITERIA = ("lsi", "lsi-joint", "lsi-spsa", "sur", "u")
Kernel = Literal["auto", "squared-exponential", "matern52", "matern32", "isotropic"]
Trend = Literal["auto", "constant", "linear", "quadratic", "chaos"]
Priority = Literal["low", "normal", "high"]

_OWN_FIELDS = ("cpu", "gpu", "memory")
_HOUR = 3600.0
# A run may take this many times as long as the longest that has succeeded.
_TIME_FACTOR = 10
# Less than a megabyte is a size whose unit was forgotten; the top is a petabyte.
_MEMORY_RANGE = (10**6, 10**15)


_Amount = Annotated[float, Field(ge=0, le=limits.MAX_RESOURCE), NUMERIC]
_Seconds = Annotated[float, Field(gt=0, le=limits.MAX_SECONDS), NUMERIC]
_COUNT: TypeAdapter[int] = TypeAdapter(
    Annotated[int, Field(ge=1, le=limits.MAX_BATCH_SIZE), NUMERIC]
)
_USUAL_BATCH = 4


def _count_or_auto(value: Any) -> Any:
    """One error, and not one for each branch of the union."""
    if isinstance(value, str) and value.strip().isalpha():
        if value.strip().lower() != "auto":
            raise ValueError(f"must be a whole number or auto, not {value[:40]!r}")
        return "auto"
    return _COUNT.validate_python(value)


# As two types and not as a union, the schema still says all that it said of the number.
_SCHEMA = {"type": ["integer", "string"], "minimum": 1, "maximum": limits.MAX_BATCH_SIZE}
_BatchSize = Annotated[
    int | Literal["auto"],
    BeforeValidator(_count_or_auto),
    WithJsonSchema(_SCHEMA | {"pattern": "^auto$"}),
]


def batch_for(slots: int, budget: int) -> int:
    """What `auto` takes. Half the budget is kept, so that a second round can test the first."""
    return min(slots or _USUAL_BATCH, max(budget // 2, 1), limits.MAX_BATCH_SIZE)


class Design(Document):
    """How the next points are chosen."""

    criterion: str = Field(
        default="lsi", json_schema_extra=lambda schema: schema.update(enum=[*CRITERIA])
    )
    batch_size: _BatchSize = _USUAL_BATCH
    """Runs in a round, or `auto` for as many as there are slots. An asynchronous study runs up to
    this many, or a quarter of its budget."""
    asynchronous: bool = False
    """Give a free slot a new point at once, without waiting for the round."""
    initial_points: Annotated[int, Field(ge=2, le=limits.MAX_EVALUATIONS), NUMERIC] | None = None
    """The size of the initial design. By default it grows with the inputs and the batch."""

    @property
    def runs_at_once(self) -> int:
        """The batch size. `auto` is the default where no slots are known, as in a `Planner`."""
        return _USUAL_BATCH if self.batch_size == "auto" else self.batch_size

    @field_validator("criterion", mode="before")
    @classmethod
    def _known(cls, word: Any) -> str:
        return one_of(word, CRITERIA)


class Surrogate(Document):
    """The Gaussian process that stands in for the simulator."""

    kernel: Annotated[Kernel, BeforeValidator(lambda w: one_of(w, get_args(Kernel)))] = "auto"
    trend: Annotated[Trend, BeforeValidator(lambda w: one_of(w, get_args(Trend)))] = "auto"
    alpha: Positive | None = None
    """With beta, fixes the kernel at alpha exp(−|x − x′|² / beta)."""
    beta: Positive | None = None

    @model_validator(mode="after")
    def _fixed_kernel(self) -> Self:
        if (self.alpha is None) != (self.beta is None):
            raise ValueError("give both alpha and beta, or neither")
        if self.alpha is not None and self.kernel in ("matern52", "matern32"):
            raise refusal("alpha and beta fix a squared-exponential kernel, not this one", "kernel")
        if self.trend == "chaos" and (self.alpha is not None or self.kernel == "isotropic"):
            raise refusal(
                "chaos needs a fitted kernel: leave out alpha, beta and isotropic", "trend"
            )
        return self


class Stop(Document):
    """When a study ends: at the first of these that is met."""

    tolerance: Annotated[float, Field(ge=0, le=1), NUMERIC] = 0.05
    """The 95% interval's half-width, as a share of the estimate. Zero runs to the budget."""
    max_evaluations: Annotated[int, Field(ge=1, le=limits.MAX_EVALUATIONS), NUMERIC] = 200
    """Points sent to the simulator, the initial ones included."""
    max_seconds: _Seconds | None = None
    change: Positive | None = None
    """Stop when two consecutive estimates differ by less than this."""
    cost_tolerance: Annotated[float, Field(gt=0, le=1), NUMERIC] | None = unless_given(
        "With `minimize`: the share by which a design could still be cheaper. By default 0.005."
    )
    on_verdict: bool | None = unless_given(
        "Stop once every target has its verdict. By default true, unless `tolerance` is given."
    )


class Execution(Document):
    """What one run may take."""

    timeout: _Seconds | None = _HOUR
    """Seconds from the start of a run; null for no limit. Left out, the limit adapts."""
    adaptive_timeout: bool = True
    """True where `timeout` is left out: there is no limit until a run has succeeded, and then it
    is the larger of an hour and ten times the longest."""
    retries: Annotated[int, Field(ge=0, le=limits.MAX_RETRIES), NUMERIC] = 1
    cpus: _Amount = 1.0
    gpus: _Amount = 0.0
    memory: Annotated[ByteSize, NUMERIC] | None = None
    """Bytes, or a size such as `4 GB`."""
    resources: dict[Annotated[Text, Field(max_length=100)], _Amount] = Field({}, max_length=100)
    """Custom resources, such as licences."""
    priority: Annotated[Priority, BeforeValidator(lambda w: one_of(w, get_args(Priority)))] = (
        "normal"
    )
    """The study's claim to slots and to the coordinator's cores, against other studies'."""

    def time_limit(self, longest: float | None) -> float | None:
        """Seconds that a run may take, given the longest that has succeeded, if any has."""
        if not self.adaptive_timeout:
            return self.timeout
        return None if longest is None else max(_HOUR, _TIME_FACTOR * longest)

    @model_validator(mode="after")
    def _given_limit_holds(self) -> Self:
        # A study that is written out has the default `timeout`, and says that nobody gave it.
        given = self.model_fields_set
        if self.timeout != _HOUR or ("timeout" in given and "adaptive_timeout" not in given):
            self.__dict__["adaptive_timeout"] = False
            given.add("adaptive_timeout")
        return self

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if self.memory is not None and not _MEMORY_RANGE[0] <= self.memory <= _MEMORY_RANGE[1]:
            raise refusal("must be from 1 MB to 1 PB; a bare number counts bytes", "memory")
        for name in self.resources:
            if name.lower() in _OWN_FIELDS:
                message = "is not a custom resource; use cpus, gpus or memory"
                raise refusal(message, "resources", name)
        return self
