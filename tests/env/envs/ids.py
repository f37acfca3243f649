"""The smallest env of each kind, with its options."""

BATCHED = (
    [("M2M/DispatchTiny-v0", {})]
    + [("M2M/FleetTiny-v0", {"control": c}) for c in ("jobs", "moves", "both")]
    + [("M2M/AssignTiny-v0", {"planes": True})]
)
TINY = [("M2M/WarehouseTiny-v0", {}), *BATCHED]
