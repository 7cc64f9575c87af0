//! An ID of any Parquet type and scale is the same vertex as its text in a CSV file. Each case
//! starts from the text, and works out from it what is stored.

use parquet::basic::Compression;
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType,
    Int32Type, Int64Type,
};
use proptest::prelude::*;

use crate::formats::{Group, column, parquet};
use crate::sandbox::Sandbox;

/// Checks that `stored`, in a column declared as `physical id annotation`, is the ID `text`.
#[track_caller]
fn is_one_vertex<T: DataType>(physical: &str, annotation: &str, stored: T::T, text: &str) {
    let fill = |group: &mut Group| {
        column::<T>(group, std::slice::from_ref(&stored), Some(&[1]));
        column::<ByteArrayType>(group, &["only in Parquet".into()], None);
    };
    let fields = format!("optional {physical} src {annotation}; required binary dst (STRING);");
    let sandbox = Sandbox::with(format!("from,to\nstart,\"{text}\"\n"))
        .file("b.parquet", parquet(&fields, Compression::UNCOMPRESSED, &[&fill]));
    let ran = sandbox.run("bfs a.csv b.parquet --source start");
    assert_eq!(ran.column("hops"), ["0", "1", "1", "2"], "{fields} {text}: {}", ran.stdout);
}

/// The integer with these digits in `length` bytes of two's complement, by long multiplication.
fn twos_complement(digits: &str, negative: bool, length: usize) -> Vec<u8> {
    let mut bytes = vec![0u8; length];
    for digit in digits.bytes().map(|digit| i32::from(digit - b'0')) {
        let mut carry = if negative { -digit } else { digit };
        for byte in bytes.iter_mut().rev() {
            carry += 10 * i32::from(*byte);
            (*byte, carry) = (carry as u8, carry >> 8);
        }
    }
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, failure_persistence: None, ..Default::default() })]

    #[test]
    fn decimals(
        whole in "[1-9][0-9]{0,5}|[1-9][0-9]{14,20}|[1-9][0-9]{0,45}|0",
        fraction in "|[0-9]{0,6}[1-9]",
        zeros in prop_oneof![0..3usize, 0..30usize],
        negative: bool,
    ) {
        let negative = negative && (whole != "0" || !fraction.is_empty());
        let (sign, point) = (if negative { "-" } else { "" }, if fraction.is_empty() { "" } else { "." });
        let text = format!("{sign}{whole}{point}{fraction}");
        let digits = format!("{whole}{fraction}{}", "0".repeat(zeros));
        let kind = format!("(DECIMAL({},{}))", digits.len(), fraction.len() + zeros);
        let length = digits.len() / 2 + 1;
        let bytes = ByteArray::from(twos_complement(&digits, negative, length));
        is_one_vertex::<ByteArrayType>("binary", &kind, bytes.clone(), &text);
        is_one_vertex::<FixedLenByteArrayType>(&format!("fixed_len_byte_array({length})"), &kind, bytes.into(), &text);
        let signed = format!("{sign}{digits}");
        if digits.len() <= 9 {
            is_one_vertex::<Int32Type>("int32", &kind, signed.parse().unwrap(), &text);
        } else if digits.len() <= 18 {
            is_one_vertex::<Int64Type>("int64", &kind, signed.parse().unwrap(), &text);
        }
    }

    #[test]
    fn integers_and_floats(bits: u64, shift in prop_oneof![Just(0), 0..64u32]) {
        let (long, short) = (bits >> shift, (bits >> shift) as u32);
        is_one_vertex::<Int64Type>("int64", "", long as i64, &(long as i64).to_string());
        is_one_vertex::<Int64Type>("int64", "(INTEGER(64,false))", long as i64, &long.to_string());
        is_one_vertex::<Int32Type>("int32", "", short as i32, &(short as i32).to_string());
        is_one_vertex::<Int32Type>("int32", "(INTEGER(32,false))", short as i32, &short.to_string());
        let (double, single) = ((long >> 11).to_string(), format!("{}.{}", short % 10_000, 1 + short % 9));
        is_one_vertex::<DoubleType>("double", "", double.parse().unwrap(), &double);
        is_one_vertex::<FloatType>("float", "", single.parse().unwrap(), &single);
    }

    #[test]
    fn text_and_bytes(text in "[0-9a-zé]{1,24}", digits in "ff[0-9a-f]{30}", flag: bool) {
        for annotation in ["(STRING)", "(ENUM)", ""] {
            is_one_vertex::<ByteArrayType>("binary", annotation, text.as_str().into(), &text);
        }
        let bytes = ByteArray::from(hex::decode(&digits).unwrap());
        let uuid = [&digits[..8], &digits[8..12], &digits[12..16], &digits[16..20], &digits[20..]].join("-");
        let fixed = "fixed_len_byte_array(16)";
        is_one_vertex::<FixedLenByteArrayType>(fixed, "(UUID)", bytes.clone().into(), &uuid);
        is_one_vertex::<FixedLenByteArrayType>(fixed, "", bytes.clone().into(), &format!("0x{digits}"));
        is_one_vertex::<ByteArrayType>("binary", "", bytes, &format!("0x{digits}"));
        is_one_vertex::<BoolType>("boolean", "", flag, &flag.to_string());
    }
}

/// Pages of different columns end at different rows, and a null is in none of them.
#[test]
fn rows_stay_together_across_pages() {
    const ROWS: i64 = 70_000;
    let file = |levels: &[i16]| {
        let name = |at: i64| format!("{}{at}", "x".repeat(at as usize % 200));
        let fill = |group: &mut Group| {
            let present = (0..ROWS).filter(|at| levels[*at as usize] == 1);
            column::<Int64Type>(group, &present.collect::<Vec<_>>(), Some(levels));
            let names: Vec<ByteArray> = (0..ROWS).map(|at| name(at).into_bytes().into()).collect();
            column::<ByteArrayType>(group, &names, None);
        };
        let fields = "optional int64 src; required binary dst (STRING);";
        let text: String = (0..ROWS).map(|at| format!("{at},{}\n", name(at))).collect();
        Sandbox::with(text).file("b.parquet", parquet(fields, Compression::UNCOMPRESSED, &[&fill]))
    };
    let mut levels = vec![1; ROWS as usize];
    let sandbox = file(&levels);
    let [typed, text] = ["b.parquet", "a.csv"].map(|file| sandbox.run(&format!("wcc {file}")));
    assert!(typed.column("vertex") == text.column("vertex"));
    levels[61_234] = 0;
    file(&levels).run("wcc b.parquet").fails(1, &["row 61235", "empty"]);
}
