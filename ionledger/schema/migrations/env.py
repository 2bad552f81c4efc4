"""Alembic runs this file, with the connection that `migrate` opened."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], version_table_pk=False)
context.run_migrations()
