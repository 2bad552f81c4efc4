"""What the pass infer finds: peptides and protein groups over the whole study."""

from ionledger.schema.tables.definition import BOOLEAN, DOUBLE, INTEGER, TEXT, column, table

peptides = table(
    "peptides",
    "One row per peptide matched anywhere in the study, target or decoy.",
    column("peptide", TEXT, "The sequence as it stands in the FASTA.", required=True),
    column("proteins", TEXT, "The accessions of the groups that explain it, joined by semicolons."),
    column("n_groups", INTEGER, "The number of protein groups that share it."),
    column("n_matches", INTEGER, "The number of its accepted matches.", required=True),
    column("score", DOUBLE, "The log-odds that its best match is right."),
    column("q_value", DOUBLE, "Its q-value among the study's peptides."),
    column("is_decoy", BOOLEAN, "It is a decoy.", required=True),
    column("is_accepted", BOOLEAN, "It and a group that holds it pass the study's filters.", required=True),
)

table(
    "protein_groups",
    "One row per group of proteins that the peptides cannot tell apart, target or decoy.",
    column("protein", TEXT, "The group's accessions, joined by semicolons.", required=True),
    column("n_peptides", INTEGER, "The number of its peptides that pass the peptide filter.", required=True),
    column("n_unique_peptides", INTEGER, "The number of those that no other group holds.", required=True),
    column("n_matches", INTEGER, "The number of accepted matches to its peptides.", required=True),
    column("score", DOUBLE, "The score of its best unique peptide."),
    column("q_value", DOUBLE, "Its q-value by picked competition; NULL if it lost to its counterpart."),
    column("is_decoy", BOOLEAN, "It is a group of decoys.", required=True),
    column(
        "is_accepted",
        BOOLEAN,
        "It is a target with an accepted match, and within infer.protein_fdr or better than every decoy.",
        required=True,
    ),
)
