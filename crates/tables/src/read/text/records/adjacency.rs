//! Adjacency lists: each line has a vertex, and then those that its edges lead to.

use super::python::split;
use super::{Take, end};
use crate::Message;
use crate::read::cells::Ways;
use crate::read::value::Value;

/// Stands for the form `a: b c`, whose neighbours are separated by commas or spaces.
const COLON: char = ':';

/// The delimiter, if the text says that it is an adjacency list. Its lines alone may as well be
/// edges with weights.
pub(super) fn find(lines: &[&str], comments: &[&str]) -> Option<char> {
    let by_networkx = comments.get(1).is_some_and(|line| line.starts_with("# GMT "));
    let is_banner = |line: &&str| line[1..].trim().eq_ignore_ascii_case("adjacency list");
    let has_colon = |line: &&str| {
        let first = line.split_whitespace().next().unwrap_or_default();
        first.strip_suffix(COLON).is_some_and(|id| !id.contains([',', ';', '|', COLON]))
    };
    if lines.len() > 1 && lines.iter().all(has_colon) {
        return Some(COLON);
    }
    let splits = |delimiter: &char| {
        lines.iter().any(|line| split(line, *delimiter, false).is_some_and(|ids| ids.len() > 1))
    };
    let declared = by_networkx || comments.iter().any(is_banner);
    declared.then(|| ['\t', ',', ';', '|'].into_iter().find(splits).unwrap_or(' '))
}

pub(super) fn edges<'a>(line: &'a str, delimiter: char, take: Take<'a, '_>) -> Result<(), Message> {
    let ids = match delimiter {
        COLON => line.split_once(COLON).and_then(|(vertex, rest)| {
            let rest = rest.trim();
            let rest =
                rest.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(rest);
            let neighbours = split(rest, if rest.contains(',') { ',' } else { ' ' }, false)?;
            Some(
                [vertex]
                    .into_iter()
                    .chain(neighbours.into_iter().map(|id| id.trim_matches(['\'', '"'])))
                    .collect(),
            )
        }),
        _ => split(line, delimiter, false),
    };
    let Some((vertex, neighbours)) = ids.as_deref().and_then(<[&str]>::split_first) else {
        return Err(
            "the line is not a vertex and its neighbours, as the first is; correct it".into()
        );
    };
    let edge =
        |to: &'a str| [end(0, Value::text(vertex.as_bytes())), end(1, Value::text(to.as_bytes()))];
    if neighbours.is_empty() {
        return take(&edge(vertex), Ways::Neither);
    }
    neighbours.iter().try_for_each(|to| take(&edge(to), Ways::Forward))
}
