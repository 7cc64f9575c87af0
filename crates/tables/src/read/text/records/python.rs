//! What Python prints: tuples, lists, and the dictionaries in NetworkX's edge lists.

use super::{Field, Syntax, Take, end, json};
use crate::Message;
use crate::error::Fault;
use crate::read::cells::Ways;
use crate::read::foreign::{EDGE_LIST, refusal};
use crate::read::number::is_number;
use crate::read::value::Value;

pub(super) fn find(lines: &[&str], list: bool) -> Result<Option<Syntax>, Fault> {
    let first = lines[0];
    if attributes(first).is_some_and(|entries| !entries.is_empty()) {
        return Err(refusal("a Python dictionary", EDGE_LIST));
    }
    // An ID such as `[deleted]` or `(blank)` is no list.
    let is_literal = first.starts_with(['(', '[', '{'])
        && (first.contains([',', '\'', '"'])
            || (lines.len() == 1 && is_number(first.trim_matches(['[', ']']))));
    if list {
        let one_group = inside(first.trim_end_matches(',')).is_some();
        return Ok((is_literal && (one_group || first.starts_with('['))).then_some(Syntax::Items));
    } else if is_literal && tuples(first, &mut |_, _| Ok(())).is_ok() {
        return Ok(Some(Syntax::Tuples));
    }
    let ends = |line: &str| {
        let (ends, delimiter, _) = before_attributes(line)?;
        Some((split(ends, delimiter, false)?.len(), delimiter))
    };
    let neighbours = lines.iter().take(50).filter_map(|line| ends(line));
    match ends(first) {
        Some((2, delimiter)) => Ok(Some(Syntax::Attributes(delimiter))),
        Some((3.., ' ')) if first.contains("{'") => Err(Fault::new(
            "this is a NetworkX edge list whose IDs have spaces in them; write it with another delimiter",
        )),
        None if neighbours.clone().next().is_some_and(|(count, _)| count == 1)
            && first.rsplit([' ', ',', '\t', ';']).next().is_some_and(is_number) =>
        {
            Err(refusal("a multi-line adjacency list", EDGE_LIST))
        }
        None if is_literal && first.starts_with(['(', '[']) && is_broken_group(first) => {
            Err(Fault::new(
                "this looks like Python's tuples or lists, but not one edge in each; write a line \
             `from,to` for each edge",
            ))
        }
        _ => Ok(None),
    }
}

/// Whether a comma inside the first brackets would be taken for the delimiter.
fn is_broken_group(line: &str) -> bool {
    let group = line.split([')', ']']).next().unwrap_or_default();
    group.contains(',') && !line.contains(['\t', ';', '|'])
}

/// Splits at each `delimiter` outside brackets. Quotes count inside brackets, and everywhere if
/// `quotes`. Gives `None` if brackets or quotes do not close.
pub(super) fn split(text: &str, delimiter: char, quotes: bool) -> Option<Vec<&str>> {
    let (mut items, mut start, mut depth, mut quote) = (Vec::new(), 0, 0usize, None);
    let mut characters = text.char_indices();
    while let Some((at, character)) = characters.next() {
        match (quote, character) {
            (Some(_), '\\') => _ = characters.next(),
            (Some(open), _) => quote = quote.filter(|_| character != open),
            (None, '\'' | '"') if quotes || depth > 0 => quote = Some(character),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.checked_sub(1)?,
            _ if depth == 0
                && (character == delimiter || (delimiter, character) == (' ', '\t')) =>
            {
                items.push(text[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
    }
    items.push(text[start..].trim());
    items.pop_if(|last| last.is_empty());
    items.retain(|item| delimiter != ' ' || !item.is_empty());
    (depth == 0 && quote.is_none()).then_some(items)
}

/// The items of `(a, b)`, `[a, b]` or `{a, b}`.
fn inside(group: &str) -> Option<Vec<&str>> {
    let between = |(open, close)| group.strip_prefix(open)?.strip_suffix(close);
    split([('(', ')'), ('[', ']'), ('{', '}')].into_iter().find_map(between)?, ',', true)
}

fn literal(text: &str) -> Value<'_> {
    // NumPy's scalars and decimals print as calls.
    let call = text.strip_suffix(')').and_then(|call| call.split_once('('));
    let call =
        call.filter(|(name, _)| name.starts_with("np.") || ["Decimal", "UUID"].contains(name));
    let text = call.map_or(text, |(_, argument)| argument);
    match text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        // NumPy prints an array without commas.
        Some(string) if string.contains('\'') && !string.contains('\\') => Value::Other("a list"),
        Some(string) if !string.contains('\\') => Value::text(string.as_bytes()),
        Some(string) => unescape(string).unwrap_or(Value::Other("an escape that is not read")),
        None if text.starts_with('"') => {
            json::string(text).unwrap_or(Value::Other("an escape that is not read"))
        }
        None if ["None", "null", "nan"].contains(&text) => Value::Null,
        None if text.starts_with(['[', '{']) => Value::Other("a list"),
        None if is_number(text) && text.parse::<f64>().is_ok() => json::number(text),
        None => Value::text(text.as_bytes()),
    }
}

fn unescape(string: &str) -> Option<Value<'static>> {
    let (mut bytes, mut text) = (string.bytes(), Vec::new());
    while let Some(byte) = bytes.next() {
        text.push(if byte == b'\\' {
            bytes.next().filter(|next| b"\\'".contains(next))?
        } else {
            byte
        });
    }
    Some(Value::Text(text.into()))
}

/// The entries of `{'weight': 3}`.
fn attributes(dictionary: &str) -> Option<Vec<Field<'_>>> {
    fn entry(entry: &str) -> Option<Field<'_>> {
        let key = *split(entry, ':', true)?.first()?;
        let value = entry[key.len()..].trim_start().strip_prefix(':')?;
        Some((key.trim_matches(['\'', '"']).into(), literal(value.trim())))
    }
    inside(dictionary).filter(|_| dictionary.starts_with('{'))?.into_iter().map(entry).collect()
}

/// What stands before a line's dictionary, the delimiter after that, and the dictionary.
fn before_attributes(line: &str) -> Option<(&str, char, Vec<Field<'_>>)> {
    let (ends, dictionary) = line.split_at(line.find('{').filter(|_| line.ends_with('}'))?);
    let marked = ends.trim_end_matches(' ').chars().last().filter(|last| ",;|\t".contains(*last));
    let delimiter = marked.or(ends.ends_with(' ').then_some(' '))?;
    Some((ends, delimiter, attributes(dictionary)?))
}

pub(super) fn edge(line: &str, delimiter: char) -> Result<Vec<Field<'_>>, Message> {
    let fields = || {
        let (ends, _, attributes) =
            before_attributes(line).unwrap_or((line, delimiter, Vec::new()));
        let ends: [&str; 2] = split(ends, delimiter, false)?.try_into().ok()?;
        let ends = ends.into_iter().enumerate().map(|(at, id)| end(at, Value::text(id.as_bytes())));
        Some(ends.chain(attributes).collect())
    };
    fields().ok_or_else(|| {
        "the line is not two IDs and a dictionary, as the first is; correct it".into()
    })
}

pub(super) fn tuples<'a>(line: &'a str, take: Take<'a, '_>) -> Result<(), Message> {
    let unread =
        || Message::from("the line is not tuples such as `(a, b)`, as the first is; correct it");
    let mut groups = split(line, ',', true).ok_or_else(unread)?;
    if let [list] = groups[..]
        && !list.starts_with('(')
        && let Some(inner) =
            inside(list).filter(|inner| inner.iter().all(|item| inside(item).is_some()))
    {
        groups = inner;
    }
    for group in groups {
        let items =
            inside(group).filter(|items| (2..=4).contains(&items.len())).ok_or_else(unread)?;
        let mut fields = vec![end(0, literal(items[0])), end(1, literal(items[1]))];
        for (at, item) in items.iter().enumerate().skip(2) {
            // Of four items, the third is a multigraph's key.
            let name = if items.len() == 3 { "weight" } else { ["third", "fourth"][at - 2] };
            fields.extend(attributes(item).unwrap_or_else(|| vec![(name.into(), literal(item))]));
        }
        take(&fields, Ways::Forward)?;
    }
    Ok(())
}

/// The IDs in `['a', 'b']`, or in a database's rows: `('a',)` and `[('a',), ('b',)]`.
pub(super) fn items<'a>(line: &'a str, take: Take<'a, '_>) -> Result<(), Message> {
    let unread = || {
        Message::from("it is not clear which IDs are in these brackets; put one ID on each line")
    };
    let line = line.trim_end_matches(',');
    let items = inside(line).filter(|items| !line.starts_with('(') || items.len() == 1);
    for item in items.ok_or_else(unread)? {
        let id = match inside(item).as_deref() {
            None if split(item, ':', true).is_some_and(|parts| parts.len() == 1) => item,
            Some(&[id]) => id,
            _ => return Err(unread()),
        };
        take(&[("id".into(), literal(id))], Ways::Forward)?;
    }
    Ok(())
}
