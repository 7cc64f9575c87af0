//! The type of a party's column of IDs, in which results give the IDs back.

use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::*;
use arrow_schema::{DataType, Field};

/// The name of the first column of results.
const VERTEX: &str = "vertex";

#[derive(Clone, PartialEq)]
pub struct IdType {
    /// Its notes may say more of the type, such as that it holds UUIDs.
    field: Field,
    /// Bytes were spelled as `0x` and hexadecimal digits.
    hex: bool,
}

impl IdType {
    /// The type of the first of `columns`, which hold a row's IDs.
    pub(crate) fn of(columns: &[&Field], hex: bool) -> Option<IdType> {
        let first = columns.first()?;
        let agree = columns.iter().all(|other| other.metadata() == first.metadata());
        let field = if agree { (*first).clone() } else { plain(first.data_type()) };
        Some(IdType { field: field.with_name(VERTEX).with_nullable(false), hex })
    }

    /// Takes account of more IDs, from a column of the type `other`. Notes such as a closed list
    /// of categories may not hold for them.
    pub fn widen(&mut self, other: Option<&IdType>) {
        if other != Some(self) {
            self.field = plain(self.field.data_type());
        }
    }

    /// `ids` in the type `of` if all fit it, or else in a wider one, or else as text.
    pub(crate) fn column(of: Option<&IdType>, ids: &[&str]) -> (Field, ArrayRef) {
        let exact = of.and_then(|of| Some((of, typed(of.field.data_type(), ids, of.hex)?)));
        if let Some((of, array)) = exact {
            return (of.field.clone().with_data_type(array.data_type().clone()), array);
        }
        let array = of
            .filter(|of| of.field.data_type().is_numeric())
            .and_then(|_| numbers::<Int64Type>(ids).or_else(|| numbers::<UInt64Type>(ids)))
            .unwrap_or_else(|| Arc::new(LargeStringArray::from_iter_values(ids)));
        (plain(array.data_type()), array)
    }
}

fn plain(data_type: &DataType) -> Field {
    Field::new(VERTEX, data_type.clone(), false)
}

/// `None` unless each ID is how the reader spells some value of the type.
fn typed(of: &DataType, ids: &[&str], hex: bool) -> Option<ArrayRef> {
    let is_short = || ids.iter().map(|id| id.len()).sum::<usize>() <= i32::MAX as usize;
    let bytes = || {
        let decode = |id: &&str| match hex {
            true => from_hex(id.strip_prefix("0x")?),
            false => Some(id.as_bytes().to_vec()),
        };
        ids.iter().map(decode).collect::<Option<Vec<_>>>()
    };
    let fixed = |all: Vec<Vec<u8>>, size| {
        FixedSizeBinaryArray::try_from_sparse_iter_with_size(all.into_iter().map(Some), size).ok()
    };
    Some(match *of {
        DataType::Int8 => numbers::<Int8Type>(ids)?,
        DataType::Int16 => numbers::<Int16Type>(ids)?,
        DataType::Int32 => numbers::<Int32Type>(ids)?,
        DataType::Int64 => numbers::<Int64Type>(ids)?,
        DataType::UInt8 => numbers::<UInt8Type>(ids)?,
        DataType::UInt16 => numbers::<UInt16Type>(ids)?,
        DataType::UInt32 => numbers::<UInt32Type>(ids)?,
        DataType::UInt64 => numbers::<UInt64Type>(ids)?,
        DataType::Float32 => floats::<Float32Type>(ids, 24)?,
        DataType::Float64 => floats::<Float64Type>(ids, 53)?,
        DataType::Utf8 if is_short() => Arc::new(StringArray::from_iter_values(ids)),
        DataType::LargeUtf8 => Arc::new(LargeStringArray::from_iter_values(ids)),
        DataType::Utf8View => Arc::new(StringViewArray::from_iter_values(ids)),
        DataType::Binary if is_short() => Arc::new(BinaryArray::from_iter_values(bytes()?)),
        DataType::LargeBinary => Arc::new(LargeBinaryArray::from_iter_values(bytes()?)),
        DataType::BinaryView => Arc::new(BinaryViewArray::from_iter_values(bytes()?)),
        DataType::FixedSizeBinary(size) => {
            let uuids = ids.iter().map(|id| from_uuid(id)).collect::<Option<_>>();
            Arc::new(fixed(uuids.or_else(bytes)?, size)?)
        }
        DataType::Decimal128(precision, scale @ 0..) => {
            let all = ids.iter().map(|id| from_decimal(id, scale as usize));
            let all = Decimal128Array::from(all.collect::<Option<Vec<_>>>()?);
            let all = all.with_precision_and_scale(precision, scale).ok()?;
            all.validate_decimal_precision(precision).ok()?;
            Arc::new(all)
        }
        DataType::Date32 => {
            let day = |id: &&str| {
                let day = Date32Type::from_naive_date(id.parse().ok()?);
                (Date32Type::to_naive_date_opt(day)?.to_string() == *id).then_some(day)
            };
            Arc::new(Date32Array::from(ids.iter().map(day).collect::<Option<Vec<_>>>()?))
        }
        // Each row has a word of its own, so the keys may need more bits than they had.
        DataType::Dictionary(_, ref words) => {
            let keys = Int32Array::from_iter_values(0..ids.len().try_into().ok()?);
            Arc::new(DictionaryArray::new(keys, typed(words, ids, hex)?))
        }
        DataType::RunEndEncoded(_, ref values) => typed(values.data_type(), ids, hex)?,
        _ => return None,
    })
}

fn numbers<T: ArrowPrimitiveType<Native: std::str::FromStr>>(ids: &[&str]) -> Option<ArrayRef> {
    let number = |id: &&str| is_plain_integer(id).then(|| id.parse().ok()).flatten();
    let all: Vec<T::Native> = ids.iter().map(number).collect::<Option<_>>()?;
    Some(Arc::new(PrimitiveArray::<T>::new(all.into(), None)))
}

fn floats<T: ArrowPrimitiveType<Native: std::str::FromStr + ToString + Into<f64>>>(
    ids: &[&str],
    bits: u32,
) -> Option<ArrayRef> {
    let number = |id: &&str| {
        let is_exact = |n: &T::Native| (*n).into().abs() < (1u64 << bits) as f64;
        id.parse().ok().filter(|number| is_exact(number) && number.to_string() == *id)
    };
    let all: Vec<T::Native> = ids.iter().map(number).collect::<Option<_>>()?;
    Some(Arc::new(PrimitiveArray::<T>::new(all.into(), None)))
}

/// `007` and `+7` are other vertices than `7`.
fn is_plain_integer(id: &str) -> bool {
    id == "0" || id.strip_prefix('-').unwrap_or(id).starts_with(|c| matches!(c, '1'..='9'))
}

fn from_decimal(id: &str, scale: usize) -> Option<i128> {
    let (whole, fraction) = id.split_once('.').unwrap_or((id, ""));
    let is_plain = (is_plain_integer(whole) || (whole == "-0" && id != whole))
        && (id == whole || fraction.ends_with(|c| matches!(c, '1'..='9')))
        && fraction.len() <= scale;
    is_plain.then(|| format!("{whole}{fraction:0<scale$}").parse().ok()).flatten()
}

fn from_hex(digits: &str) -> Option<Vec<u8>> {
    hex::decode(digits).ok().filter(|_| !digits.contains(char::is_uppercase))
}

fn from_uuid(id: &str) -> Option<Vec<u8>> {
    let is_grouped = id.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
    is_grouped.then(|| from_hex(&id.replace('-', ""))).flatten()
}

/// A type as plain data: its name, its notes, and whether bytes are spelled in hexadecimal.
pub type SpelledIdType = (String, Vec<(String, String)>, bool);

impl IdType {
    pub fn spelled(&self) -> SpelledIdType {
        let notes = self.field.metadata().iter().map(|(key, value)| (key.clone(), value.clone()));
        (self.field.data_type().to_string(), notes.collect(), self.hex)
    }

    pub fn of_spelled((name, notes, hex): SpelledIdType) -> Option<IdType> {
        let notes = std::collections::HashMap::<_, _>::from_iter(notes);
        Some(IdType { field: plain(&name.parse().ok()?).with_metadata(notes), hex })
    }
}
