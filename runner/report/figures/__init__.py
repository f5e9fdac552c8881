"""Drawing charts and maps. Only this folder imports matplotlib, which is slow."""
