"""The dashboard. `page` puts it together; docs/architecture.md says what each folder holds."""
