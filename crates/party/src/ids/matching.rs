//! The job's rule for which spellings are one vertex.

use std::borrow::Cow;

use caseless::Caseless;
use oblige_protocol::job::IdMatching;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// The form of `id` that all parties compare.
pub fn matched_form(id: &str, rule: IdMatching) -> Cow<'_, str> {
    let id = id.trim();
    let fold = rule != IdMatching::Text;
    let strip = rule == IdMatching::Alphanumeric;
    if id.is_ascii() {
        let dropped = |c: char| strip && !c.is_ascii_alphanumeric();
        if !fold || !id.chars().any(|c| c.is_ascii_uppercase() || dropped(c)) {
            return id.into();
        }
        return id.chars().filter(|c| !dropped(*c)).map(|c| c.to_ascii_lowercase()).collect();
    }
    if !fold {
        return id.nfc().collect();
    }
    // Marks stay: in many scripts they are what tells two words apart.
    let kept = |c: &char| !strip || c.is_alphanumeric() || is_combining_mark(*c);
    id.nfd().default_case_fold().filter(kept).nfc().collect()
}
