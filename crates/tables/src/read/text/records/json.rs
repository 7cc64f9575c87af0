//! JSON Lines: an object on each line. Numbers keep their digits.

use std::borrow::Cow;
use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::Field;
use crate::Message;
use crate::read::value::Value;

/// The members of objects this deep count as columns named `outer.inner`, as in Parquet.
const MAX_DEPTH: usize = 3;

pub(super) fn starts_object(line: &str) -> bool {
    line.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
}

pub(super) fn fields(line: &str) -> Result<Vec<Field<'_>>, Message> {
    let mut fields = Vec::with_capacity(8);
    flatten(line, "", 0, &mut fields).map_err(|error| {
        let (error, column) = (error.to_string(), error.column());
        let cause = error.split(" at line ").next().unwrap_or_default();
        format!("this is not one JSON object ({cause:.80}, at byte {column}); put one on each line")
    })?;
    Ok(fields)
}

fn flatten<'a>(
    object: &'a str,
    prefix: &str,
    depth: usize,
    fields: &mut Vec<Field<'a>>,
) -> serde_json::Result<()> {
    for (Text(name), raw) in serde_json::from_str::<Members>(object)?.0 {
        let (name, raw) =
            (if depth == 0 { name } else { format!("{prefix}.{name}").into() }, raw.get());
        let value = match raw.as_bytes() {
            // A long name would be copied for each member below it.
            [b'{', ..] if depth < MAX_DEPTH && name.len() < 100 => {
                flatten(raw, &name, depth + 1, fields)?;
                continue;
            }
            [b'{', ..] => Value::Other("an object"),
            [b'[', ..] => Value::Other("a list"),
            [b'"', ..] => string(raw)?,
            b"null" => Value::Null,
            b"true" | b"false" => Value::Bool(raw == "true"),
            _ => number(raw),
        };
        fields.push((name, value));
    }
    Ok(())
}

pub(super) fn string(raw: &str) -> serde_json::Result<Value<'_>> {
    if let [b'"', text @ .., b'"'] = raw.as_bytes()
        && memchr::memchr2(b'\\', b'"', text).is_none()
    {
        return Ok(Value::text(text));
    }
    Ok(match serde_json::from_str::<Text>(raw)?.0 {
        Cow::Borrowed(text) => Value::text(text.as_bytes()),
        Cow::Owned(text) => Value::Text(text.into_bytes().into()),
    })
}

pub(super) fn number(raw: &str) -> Value<'_> {
    if raw.contains(['.', 'e', 'E']) { Value::Numeral(raw) } else { Value::text(raw.as_bytes()) }
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members in their order, repeats included.
struct Members<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::with_capacity(8)))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
