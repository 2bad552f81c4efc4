"""The shared vocabulary: tables, the store, settings, errors, and how a peptide is written."""
