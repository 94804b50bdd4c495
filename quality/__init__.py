"""Quality and audit: the QA jobs, release, and the proofs that an assessor asks for."""
