CREATE TABLE peptides (
    peptide VARCHAR NOT NULL,
    proteins VARCHAR,
    n_groups INTEGER,
    n_matches INTEGER NOT NULL,
    score DOUBLE PRECISION,
    q_value DOUBLE PRECISION,
    is_decoy BOOLEAN NOT NULL,
    is_accepted BOOLEAN NOT NULL
);

CREATE TABLE protein_groups (
    protein VARCHAR NOT NULL,
    n_peptides INTEGER NOT NULL,
    n_unique_peptides INTEGER NOT NULL,
    n_matches INTEGER NOT NULL,
    score DOUBLE PRECISION,
    q_value DOUBLE PRECISION,
    is_decoy BOOLEAN NOT NULL,
    is_accepted BOOLEAN NOT NULL
);

CREATE TABLE spectra (
    spectrum_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    scan BIGINT,
    native_id VARCHAR,
    ms_level INTEGER NOT NULL,
    role VARCHAR NOT NULL,
    rt_seconds DOUBLE PRECISION,
    precursor_mz DOUBLE PRECISION,
    precursor_charge INTEGER,
    possible_charges INTEGER[],
    precursor_intensity DOUBLE PRECISION,
    isolation_low_mz DOUBLE PRECISION,
    isolation_high_mz DOUBLE PRECISION,
    collision_energy DOUBLE PRECISION,
    activation VARCHAR,
    polarity INTEGER,
    is_profile BOOLEAN NOT NULL,
    is_reconstructed BOOLEAN NOT NULL,
    n_peaks INTEGER NOT NULL,
    total_intensity DOUBLE PRECISION NOT NULL
);

CREATE TABLE peaks (
    spectrum_id BIGINT NOT NULL,
    mz DOUBLE PRECISION NOT NULL,
    intensity REAL NOT NULL
);

CREATE TABLE fasta_entries (
    source_id INTEGER NOT NULL,
    protein VARCHAR NOT NULL,
    header VARCHAR,
    gene VARCHAR,
    description VARCHAR,
    sequence VARCHAR NOT NULL,
    is_decoy BOOLEAN NOT NULL,
    is_contaminant BOOLEAN NOT NULL
);

CREATE TABLE proteins (
    source_id INTEGER NOT NULL,
    protein VARCHAR NOT NULL,
    header VARCHAR,
    gene VARCHAR,
    description VARCHAR,
    sequence VARCHAR NOT NULL,
    is_decoy BOOLEAN NOT NULL,
    is_contaminant BOOLEAN NOT NULL
);

CREATE TABLE design (
    source_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    run VARCHAR NOT NULL,
    condition VARCHAR NOT NULL,
    sample VARCHAR,
    block VARCHAR,
    fraction VARCHAR
);

CREATE TABLE imported_quantities (
    source_id INTEGER NOT NULL,
    run VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    peptide VARCHAR,
    proforma VARCHAR,
    charge INTEGER,
    proteins VARCHAR,
    abundance DOUBLE PRECISION,
    spectral_count DOUBLE PRECISION,
    apex_seconds DOUBLE PRECISION,
    sigma_seconds DOUBLE PRECISION,
    is_decoy BOOLEAN NOT NULL,
    is_contaminant BOOLEAN NOT NULL,
    is_semi_tryptic BOOLEAN,
    is_transferred BOOLEAN
);

CREATE TABLE imported_matches (
    source_id INTEGER NOT NULL,
    run VARCHAR NOT NULL,
    scan BIGINT,
    native_id VARCHAR,
    rt_seconds DOUBLE PRECISION,
    precursor_mz DOUBLE PRECISION,
    charge INTEGER,
    peptide VARCHAR NOT NULL,
    proforma VARCHAR NOT NULL,
    proteins VARCHAR,
    score DOUBLE PRECISION,
    q_value DOUBLE PRECISION,
    is_decoy BOOLEAN NOT NULL,
    is_contaminant BOOLEAN NOT NULL,
    is_semi_tryptic BOOLEAN,
    is_prefiltered BOOLEAN NOT NULL
);

CREATE TABLE expected_changes (
    source_id INTEGER NOT NULL,
    protein VARCHAR NOT NULL,
    contrast VARCHAR,
    log2_fold_change DOUBLE PRECISION NOT NULL
);

CREATE TABLE reconstruction_sics (
    sic_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    ms_level INTEGER NOT NULL,
    mz DOUBLE PRECISION NOT NULL,
    rt_seconds REAL[] NOT NULL,
    intensity REAL[] NOT NULL
);

CREATE TABLE reconstructions (
    spectrum_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    precursor_sic_id BIGINT NOT NULL,
    n_paired INTEGER NOT NULL,
    n_unpaired INTEGER NOT NULL
);

CREATE TABLE pairings (
    spectrum_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    precursor_sic_id BIGINT NOT NULL,
    product_sic_id BIGINT NOT NULL,
    product_mz DOUBLE PRECISION NOT NULL,
    lag_scans INTEGER NOT NULL,
    correlation REAL NOT NULL
);

CREATE TABLE matched_species (
    run VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    peptide VARCHAR NOT NULL,
    proforma VARCHAR NOT NULL,
    charge INTEGER,
    proteins VARCHAR,
    spectral_count INTEGER NOT NULL,
    expected_mz DOUBLE PRECISION,
    is_semi_tryptic BOOLEAN,
    is_contaminant BOOLEAN NOT NULL
);

CREATE TABLE fitted_features (
    feature_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    peptide VARCHAR NOT NULL,
    proforma VARCHAR NOT NULL,
    charge INTEGER,
    mz DOUBLE PRECISION NOT NULL,
    mz_error_ppm DOUBLE PRECISION,
    apex_seconds DOUBLE PRECISION NOT NULL,
    sigma_seconds DOUBLE PRECISION NOT NULL,
    abundance DOUBLE PRECISION NOT NULL,
    amplitude DOUBLE PRECISION NOT NULL,
    poisson_mean DOUBLE PRECISION NOT NULL,
    sigma_mz DOUBLE PRECISION,
    n_isotopes INTEGER NOT NULL,
    n_scans INTEGER NOT NULL,
    start_seconds DOUBLE PRECISION NOT NULL,
    end_seconds DOUBLE PRECISION NOT NULL,
    r_squared DOUBLE PRECISION NOT NULL,
    isotope_cosine DOUBLE PRECISION,
    is_overlapped BOOLEAN NOT NULL
);

CREATE TABLE fitted_sics (
    sic_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    feature_id BIGINT NOT NULL,
    isotope INTEGER NOT NULL,
    mz DOUBLE PRECISION NOT NULL,
    rt_seconds REAL[] NOT NULL,
    intensity REAL[] NOT NULL,
    fitted_height REAL NOT NULL,
    is_fitted BOOLEAN NOT NULL
);

CREATE TABLE survey_calibrations (
    spectrum_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    error_ppm DOUBLE PRECISION NOT NULL
);

CREATE TABLE feature_failures (
    run VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    feature_id BIGINT
);

CREATE TABLE transferred_features (
    feature_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    peptide VARCHAR NOT NULL,
    proforma VARCHAR NOT NULL,
    charge INTEGER,
    mz DOUBLE PRECISION NOT NULL,
    mz_error_ppm DOUBLE PRECISION,
    apex_seconds DOUBLE PRECISION NOT NULL,
    sigma_seconds DOUBLE PRECISION NOT NULL,
    abundance DOUBLE PRECISION NOT NULL,
    amplitude DOUBLE PRECISION NOT NULL,
    poisson_mean DOUBLE PRECISION NOT NULL,
    sigma_mz DOUBLE PRECISION,
    n_isotopes INTEGER NOT NULL,
    n_scans INTEGER NOT NULL,
    start_seconds DOUBLE PRECISION NOT NULL,
    end_seconds DOUBLE PRECISION NOT NULL,
    r_squared DOUBLE PRECISION NOT NULL,
    isotope_cosine DOUBLE PRECISION,
    is_overlapped BOOLEAN NOT NULL,
    transfer_q_value DOUBLE PRECISION
);

CREATE TABLE transferred_sics (
    sic_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    feature_id BIGINT NOT NULL,
    isotope INTEGER NOT NULL,
    mz DOUBLE PRECISION NOT NULL,
    rt_seconds REAL[] NOT NULL,
    intensity REAL[] NOT NULL,
    fitted_height REAL NOT NULL,
    is_fitted BOOLEAN NOT NULL
);

CREATE TABLE run_alignments (
    run VARCHAR NOT NULL,
    rt_seconds DOUBLE PRECISION NOT NULL,
    consensus_seconds DOUBLE PRECISION NOT NULL,
    scatter_seconds DOUBLE PRECISION NOT NULL
);

CREATE TABLE transfer_summaries (
    run VARCHAR NOT NULL,
    n_anchors INTEGER NOT NULL,
    scatter_seconds DOUBLE PRECISION NOT NULL,
    n_sought INTEGER NOT NULL,
    n_transferred INTEGER NOT NULL,
    estimated_false DOUBLE PRECISION NOT NULL
);

CREATE TABLE contrasts (
    contrast VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    case_condition VARCHAR NOT NULL,
    control_condition VARCHAR NOT NULL,
    n_case INTEGER NOT NULL,
    n_control INTEGER NOT NULL,
    n_blocks INTEGER NOT NULL,
    min_samples INTEGER NOT NULL,
    method VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    level VARCHAR NOT NULL,
    log2_offset DOUBLE PRECISION NOT NULL,
    caveat VARCHAR
);

CREATE TABLE species_groups (
    species VARCHAR NOT NULL,
    peptide VARCHAR,
    protein VARCHAR,
    left_out VARCHAR
);

CREATE TABLE run_scales (
    run VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    scale_factor DOUBLE PRECISION NOT NULL,
    published_scale_factor DOUBLE PRECISION
);

CREATE TABLE protein_tests (
    contrast VARCHAR NOT NULL,
    protein VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    level VARCHAR NOT NULL,
    statistic DOUBLE PRECISION,
    log2_fold_change DOUBLE PRECISION,
    log2_fold_change_low DOUBLE PRECISION,
    log2_fold_change_high DOUBLE PRECISION,
    p_value DOUBLE PRECISION,
    q_value DOUBLE PRECISION,
    n_elements INTEGER,
    n_case_seen INTEGER,
    n_control_seen INTEGER,
    absent_from VARCHAR,
    untested_reason VARCHAR
);

CREATE TABLE test_summaries (
    contrast VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    level VARCHAR NOT NULL,
    n_tested INTEGER NOT NULL,
    pi0 DOUBLE PRECISION,
    n_labelings INTEGER,
    is_exact BOOLEAN,
    auc DOUBLE PRECISION
);

CREATE TABLE element_tests (
    contrast VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    level VARCHAR NOT NULL,
    element VARCHAR NOT NULL,
    protein VARCHAR NOT NULL,
    w DOUBLE PRECISION NOT NULL,
    control_total DOUBLE PRECISION NOT NULL,
    n_control_missing INTEGER NOT NULL,
    abundance_stratum VARCHAR NOT NULL,
    missingness_stratum VARCHAR NOT NULL
);

CREATE TABLE protein_truth (
    contrast VARCHAR NOT NULL,
    protein VARCHAR NOT NULL,
    is_changed BOOLEAN NOT NULL,
    expected_log2_fold_change DOUBLE PRECISION
);

CREATE TABLE roc_points (
    contrast VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    level VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    false_positive_rate DOUBLE PRECISION NOT NULL,
    true_positive_rate DOUBLE PRECISION NOT NULL
);

CREATE TABLE interference (
    contrast VARCHAR NOT NULL,
    species VARCHAR NOT NULL,
    peptide VARCHAR,
    protein VARCHAR NOT NULL,
    distance_seconds DOUBLE PRECISION,
    cohort VARCHAR NOT NULL,
    w DOUBLE PRECISION NOT NULL
);

CREATE TABLE interference_tests (
    contrast VARCHAR NOT NULL,
    n_positive INTEGER NOT NULL,
    spearman_rho DOUBLE PRECISION,
    spearman_p_value DOUBLE PRECISION,
    zero_less_positive_w DOUBLE PRECISION,
    drift_rho DOUBLE PRECISION,
    competition_rho DOUBLE PRECISION,
    competition_p_value DOUBLE PRECISION,
    is_competition BOOLEAN NOT NULL
);

CREATE TABLE semi_tryptic_shares (
    run VARCHAR NOT NULL,
    n_species INTEGER NOT NULL,
    n_semi_tryptic INTEGER NOT NULL,
    species_share DOUBLE PRECISION,
    count_share DOUBLE PRECISION,
    abundance_share DOUBLE PRECISION
);

CREATE TABLE cterm_calls (
    spectrum_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    scan BIGINT,
    model VARCHAR NOT NULL,
    call VARCHAR NOT NULL,
    probability DOUBLE PRECISION,
    probability_r DOUBLE PRECISION,
    probability_k DOUBLE PRECISION,
    probability_other DOUBLE PRECISION
);

CREATE TABLE identifications (
    spectrum_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    rank INTEGER NOT NULL,
    score DOUBLE PRECISION NOT NULL,
    peptide VARCHAR,
    charge INTEGER,
    mass_shift_da DOUBLE PRECISION,
    is_decoy BOOLEAN
);

CREATE TABLE search_matches (
    spectrum_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    charge INTEGER NOT NULL,
    peptide VARCHAR NOT NULL,
    proposed_peptide VARCHAR NOT NULL,
    proforma VARCHAR NOT NULL,
    proteins VARCHAR NOT NULL,
    n_shifts INTEGER NOT NULL,
    proposal_probability DOUBLE PRECISION,
    is_semi_tryptic BOOLEAN,
    missed_cleavages INTEGER,
    isotope_error INTEGER,
    calculated_mz DOUBLE PRECISION,
    precursor_error_ppm DOUBLE PRECISION,
    fragment_error_ppm DOUBLE PRECISION,
    n_matched_ions INTEGER,
    explained_intensity DOUBLE PRECISION,
    score DOUBLE PRECISION NOT NULL,
    q_value DOUBLE PRECISION,
    is_decoy BOOLEAN NOT NULL,
    is_accepted BOOLEAN NOT NULL
);

CREATE TABLE shifts (
    spectrum_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    shift INTEGER NOT NULL,
    mass_da DOUBLE PRECISION NOT NULL,
    first_residue INTEGER NOT NULL,
    last_residue INTEGER NOT NULL,
    residues VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    explanation VARCHAR,
    position INTEGER,
    probability DOUBLE PRECISION,
    alternatives VARCHAR[]
);

CREATE TABLE matched_ions (
    spectrum_id BIGINT NOT NULL,
    run VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    number INTEGER NOT NULL,
    charge INTEGER NOT NULL,
    loss VARCHAR,
    calculated_mz DOUBLE PRECISION NOT NULL,
    mz DOUBLE PRECISION NOT NULL,
    intensity DOUBLE PRECISION NOT NULL
);

CREATE TABLE ionledger_store (
    format_version INTEGER NOT NULL
);

CREATE TABLE sources (
    source_id INTEGER NOT NULL,
    file VARCHAR NOT NULL,
    format VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    size_bytes BIGINT NOT NULL,
    options VARCHAR NOT NULL,
    is_whole BOOLEAN NOT NULL,
    notes VARCHAR[]
);

CREATE TABLE runs (
    run_id INTEGER NOT NULL,
    run VARCHAR NOT NULL,
    acquisition VARCHAR,
    acquisition_evidence VARCHAR,
    instrument VARCHAR
);

CREATE TABLE run_sources (
    run VARCHAR NOT NULL,
    content VARCHAR NOT NULL,
    source_id INTEGER NOT NULL
);

CREATE TABLE settings (
    key VARCHAR NOT NULL,
    value VARCHAR NOT NULL
);

CREATE TABLE passes (
    pass VARCHAR NOT NULL,
    run VARCHAR,
    settings VARCHAR NOT NULL,
    resolved VARCHAR NOT NULL,
    program_version VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL,
    is_stale BOOLEAN NOT NULL,
    counts VARCHAR NOT NULL,
    warnings VARCHAR[],
    read_seconds DOUBLE PRECISION,
    compute_seconds DOUBLE PRECISION,
    write_seconds DOUBLE PRECISION
);

CREATE TABLE run_summaries (
    run VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    n_species INTEGER NOT NULL,
    n_transferred INTEGER NOT NULL,
    missing_share DOUBLE PRECISION,
    log2_p5 DOUBLE PRECISION,
    log2_p25 DOUBLE PRECISION,
    log2_median DOUBLE PRECISION,
    log2_p75 DOUBLE PRECISION,
    log2_p95 DOUBLE PRECISION,
    replicate_correlation DOUBLE PRECISION,
    is_outlier BOOLEAN NOT NULL,
    outlier_reason VARCHAR
);

CREATE TABLE run_correlations (
    run VARCHAR NOT NULL,
    other_run VARCHAR NOT NULL,
    n_species INTEGER NOT NULL,
    correlation DOUBLE PRECISION
);

CREATE TABLE run_components (
    run VARCHAR NOT NULL,
    component INTEGER NOT NULL,
    score DOUBLE PRECISION NOT NULL,
    variance_share DOUBLE PRECISION NOT NULL
);

CREATE TABLE findings (
    position INTEGER NOT NULL,
    topic VARCHAR NOT NULL,
    verdict VARCHAR NOT NULL,
    contrast VARCHAR,
    headline VARCHAR NOT NULL,
    detail VARCHAR NOT NULL
);
