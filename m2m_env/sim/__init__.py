"""The one simulator. Every environment is a view of `warehouse.Warehouse`."""
