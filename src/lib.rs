//! Oblivious graph analytics.
