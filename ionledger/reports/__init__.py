"""The HTML report: one module and one template per section."""
