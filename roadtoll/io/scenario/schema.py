"""The keys of a scenario file, and the types of their values."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from roadtoll.io.scenario.value_types import (
    BY_FORM,
    Amount,
    Choice,
    Count,
    Elasticity,
    FileOrTable,
    Id,
    Latitude,
    Longitude,
    One,
    OneOrMore,
    Positive,
    Several,
    Share,
)

VERSION = 1
# As text, these name a file or folder.
PATH_KEYS = ("file", "polygon", "nodes", "zones", "cache", "land_use", "gateways")
RESPONSE_KEYS = {
    "logit": ("sensitivity_per_minute", "sensitivity_per_time_unit", "car_share"),
    "elastic": ("elasticity",),
    "linear": ("slope",),
    "fixed": (),
}


class Table(BaseModel):
    """A TOML table that refuses unknown keys and converts no types."""

    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )

    def given(self, *keys: str) -> dict[str, Any]:
        """Those of the keys, or of all keys, that have a value."""
        values = {key: getattr(self, key) for key in keys or type(self).model_fields}
        return {key: value for key, value in values.items() if value is not None}


class UnitsTable(Table):
    """`[units]`: the names of the network's units."""

    money: str | None = None
    time: Choice[Literal["h", "min", "s"]] | None = None
    pollution: str | None = None


class NodeRow(Table):
    """An entry of `network.nodes`."""

    id: Id
    x: float | None = None
    y: float | None = None
    zone: Id | None = None
    through: bool | None = None


class EdgeRow(Table):
    """An entry of `network.edges`."""

    tail: Id = Field(alias="from")
    head: Id = Field(alias="to")
    two_way: bool = False
    through: bool | None = None
    id: Id | None = None
    name: str | None = None
    ref: str | None = None
    highway: str | None = None
    cost: Amount | None = None
    time: Amount | None = None
    pollution: Amount | None = None
    length: Amount | None = None
    speed_kph: Positive | None = None
    capacity: Positive | None = None
    bpr_alpha: Amount | None = None
    bpr_beta: Amount | None = None


class Box(Table):
    """`network.bbox`, in degrees."""

    west: Longitude
    south: Latitude
    east: Longitude
    north: Latitude


class Circle(Table):
    """`network.around`: the area of a download."""

    lon: Longitude
    lat: Latitude
    radius_m: Positive


class CurvePoint(Table):
    """An entry of `network.emission_curve`."""

    km_per_hour: Positive
    grams_per_km: Amount


class ResidentsTable(Table):
    """`network.residents`: the arguments of `add_residents`."""

    file: str
    column: str | None = None
    distance: Positive | None = Field(default=None, alias="distance_m")


class NetworkTable(Table):
    """`[network]`: where the roads come from."""

    file: str | None = None
    place: str | None = None
    around: Circle | None = None
    bbox: Box | None = None
    polygon: str | None = None
    roads: Choice[Literal["drivable", "major"]] | None = None
    edges: list[EdgeRow] | None = None
    nodes: list[NodeRow] = []
    crs: str | None = None
    money_per_km: Amount | None = None
    emission_curve: list[CurvePoint] | None = None
    residents: ResidentsTable | None = None
    driving_side: Choice[Literal["left", "right"]] | None = None
    keep_tolls: bool = False
    options: dict[str, Any] = {}


class TripRow(Table):
    """An entry of `demand.trips`."""

    origin: Id = Field(alias="from")
    destination: Id = Field(alias="to")
    trips: Amount
    user_class: str | None = Field(default=None, alias="class")


class GravityTable(Table):
    """`demand.gravity`: the arguments of `gravity_demand`."""

    zones: Count | None = None
    trips: Positive | None = None
    seed: Annotated[int, Field(ge=0)] | None = None
    trip_rate: Annotated[One[Positive] | Several[dict[str, Amount]], BY_FORM] | None = None
    trip_minutes: Positive | None = None
    peak_share: Share | None = None
    from_home: Share | None = None
    through_share: Share | None = None


class LandUseTable(Table):
    """`demand.land_use`: a file, and how to read it."""

    file: str
    columns: dict[str, str] | None = None
    crs: str | int | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


class GatewaysTable(LandUseTable):
    """`demand.gateways`: a file of counts, and how to read it."""

    hours: Positive | None = None
    both_ways: bool | None = None
    max_snap: Positive | None = None


class DemandTable(Table):
    """`[demand]`: where the trips come from."""

    file: str | None = None
    trips: list[TripRow] | None = None
    gravity: GravityTable | None = None
    land_use: FileOrTable[LandUseTable] | None = None
    gateways: FileOrTable[GatewaysTable] | None = None
    synthetic: bool = False
    period_hours: Positive | None = None
    scale: Positive | None = None
    drop_unroutable: bool = False
    options: dict[str, Any] = {}


class Selector(Table):
    """Conditions that choose edges, as in `select_edges`."""

    ids: OneOrMore[Id | list[Id]] | None = None
    name: OneOrMore[Id] | None = None
    ref: OneOrMore[Id] | None = None
    highway: OneOrMore[Id] | None = None
    tolled: bool | None = None
    where: dict[str, OneOrMore[Id]] = {}


class Target(Table):
    """The cost and time that a quadratic class aims at."""

    cost: Amount
    time: Amount


class SlopeRow(Table):
    """An entry of `response.slope`."""

    origin: Id = Field(alias="from")
    destination: Id = Field(alias="to")
    slope: Amount


class ResponseTable(Table):
    """`[response]`, or a class's `response`: how trips follow their cost."""

    model: Choice[Literal["logit", "elastic", "linear", "fixed"]]
    sensitivity_per_minute: Amount | None = None
    sensitivity_per_time_unit: Amount | None = None
    car_share: Share | None = None
    elasticity: Elasticity | None = None
    slope: Annotated[One[Amount] | Several[list[SlopeRow]], BY_FORM] | None = None


def _response_table(value: object) -> object:
    if value is False:
        return {"model": "fixed"}
    if not isinstance(value, dict):
        raise ValueError('a table, as in { model = "logit" }, or false for fixed trips')
    return value


ResponseOrFalse = Annotated[ResponseTable, BeforeValidator(_response_table)]


class ClassTable(Table):
    """An entry of `[[classes]]`."""

    name: str
    share: Amount | None = None
    value: Choice[Literal["quadratic", "linear"]] = "quadratic"
    money_per_hour: Amount | None = None
    money_per_time_unit: Amount | None = None
    target: Target | None = None
    relative_target: Target | None = None
    toll_multiplier: Amount | None = None
    emission_factor: Amount | None = None
    cost_factor: Amount | None = None
    car_equivalents: Positive | None = None
    banned: OneOrMore[Selector] = []
    vehicle_type: str | None = None
    response: ResponseOrFalse | None = None
    fleet: Annotated[One[str] | Several[dict[str, Amount]], BY_FORM] | None = None


class CordonTable(Table):
    """A toll's `cordon`: a polygon file, or a circle."""

    polygon: str | None = None
    lon: Longitude | None = None
    lat: Latitude | None = None
    radius_m: Positive | None = None
    x: float | None = None
    y: float | None = None
    radius: Positive | None = None


class AreaTable(CordonTable):
    """An entry of `[[areas]]`."""

    name: str


class TollTable(Table):
    """An entry of `[[tolls]]`."""

    name: str
    roads: OneOrMore[Selector] | None = None
    cordon: CordonTable | None = None
    per: Choice[Literal["passage", "km", "trip"]] = "passage"
    min_price: Amount | None = Field(default=None, alias="min")
    max_price: Amount | None = Field(default=None, alias="max")
    price: Amount | None = None
    step: Positive | None = None
    price_today: Amount | None = Field(default=None, alias="today")
    optional: bool = False
    each_edge: bool = False
    override: bool = False
    stack: bool = False


class TurnTable(Table):
    """An entry of `[[banned_turns]]`: one turn, or a file of them."""

    nodes: list[Id] | None = None
    file: str | None = None
    vehicle_types: OneOrMore[str] | None = None
    only: bool = False


class ConstraintTable(Table):
    """An entry of `[[constraints]]`."""

    quantity: str
    at_least: float | None = None
    at_most: float | None = None
    user_class: str | None = Field(default=None, alias="class")


class AppraisalTable(Table):
    """`[appraisal]`: the arguments of `Appraisal`."""

    collection_share: Share | None = None
    collection_per_charge: Amount | None = None
    collection_per_toll: Amount | None = None
    periods_per_year: Positive | None = None
    damage_per_tonne: dict[str, Amount] = {}
    damage_per_unit: dict[str, Amount] = {}


class UncertaintyTable(Table):
    """`[uncertainty]`: the arguments of `Uncertainty`."""

    value_of_time: Amount | None = None
    trips: Amount | None = None
    response: Amount | None = None
    target: Amount | None = None


def _robust(value: object) -> object:
    if value != "mean" and not (isinstance(value, float) and 0 < value < 1):
        raise ValueError('"mean", or a share of the draws above 0 and below 1, as in 0.9')
    return value


class SolverTable(Table):
    """`[solver]`: the arguments of `optimize`."""

    algorithm: Choice[Literal["mbleaq", "nested"]] | None = None
    refine: bool | None = None
    robust: Annotated[Literal["mean"] | float, BeforeValidator(_robust)] | None = None
    draws: Count | None = None
    ranges: Choice[Literal["auto", "all", "highlights", "none"]] | None = None
    follower: Choice[Literal["auto", "compiled", "cvxpy"]] | None = None
    evaluations: Count | None = None
    time_limit: Positive | None = Field(default=None, alias="time_limit_seconds")
    seed: Annotated[int, Field(ge=0)] | None = None
    width: Count | None = None
    workers: Count | None = None


class ScenarioFile(Table):
    """The top level of a scenario file."""

    version: int
    name: str | None = None
    notes: OneOrMore[str] = []
    objectives: OneOrMore[str] | None = None
    congestion: bool | None = None
    max_toll: Positive | None = None
    toll_unavoidable_roads: bool = False
    units: UnitsTable = UnitsTable()
    network: NetworkTable
    demand: DemandTable = DemandTable()
    response: ResponseOrFalse | None = None
    classes: list[ClassTable] = []
    tolls: list[TollTable] = []
    banned_turns: list[TurnTable] = []
    areas: list[AreaTable] = []
    constraints: list[ConstraintTable] = []
    appraisal: AppraisalTable | None = None
    uncertainty: UncertaintyTable | None = None
    solver: SolverTable = SolverTable()
