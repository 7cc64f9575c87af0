//! One party's results, as an Arrow stream or as plain values.

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchIterator};
use arrow_schema::{DataType, TimeUnit};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

#[pyclass(frozen, module = "oblige._native")]
pub struct Rows(pub RecordBatch);

#[pymethods]
impl Rows {
    fn __len__(&self) -> usize {
        self.0.num_rows()
    }

    fn names(&self) -> Vec<&str> {
        self.0.schema_ref().fields().iter().map(|field| field.name().as_str()).collect()
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let batches = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        let stream = FFI_ArrowArrayStream::new(Box::new(batches));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }

    /// Each column's first `most` values.
    fn head<'py>(&self, py: Python<'py>, most: usize) -> PyResult<Vec<Bound<'py, PyList>>> {
        let head = self.0.slice(0, most.min(self.0.num_rows()));
        let columns = head.columns().iter().zip(head.schema_ref().fields());
        columns
            .map(|(column, field)| {
                values(py, column, field.extension_type_name() == Some("arrow.uuid"))
            })
            .collect()
    }
}

fn values<'py>(py: Python<'py>, array: &ArrayRef, is_uuid: bool) -> PyResult<Bound<'py, PyList>> {
    macro_rules! numbers {
        ($type:ty) => {
            PyList::new(py, array.as_primitive::<$type>())
        };
    }
    // Each value that is there, as `oblige._values.FUNCTION(value, detail)` gives it.
    let made = |function: &str, values: Bound<'py, PyList>, detail: Option<String>| {
        let make = py.import("oblige._values")?.getattr(function)?;
        let each = values.iter().map(|value| match value.is_none() {
            true => Ok(value),
            false => make.call1((value, &detail)),
        });
        PyList::new(py, each.collect::<PyResult<Vec<_>>>()?)
    };
    match array.data_type() {
        DataType::Boolean => PyList::new(py, array.as_boolean()),
        DataType::Int8 => numbers!(Int8Type),
        DataType::Int16 => numbers!(Int16Type),
        DataType::Int32 => numbers!(Int32Type),
        DataType::Int64 => numbers!(Int64Type),
        DataType::UInt8 => numbers!(UInt8Type),
        DataType::UInt16 => numbers!(UInt16Type),
        DataType::UInt32 => numbers!(UInt32Type),
        DataType::UInt64 => numbers!(UInt64Type),
        DataType::Float32 => numbers!(Float32Type),
        DataType::Float64 => numbers!(Float64Type),
        DataType::Utf8 => PyList::new(py, array.as_string::<i32>()),
        DataType::LargeUtf8 => PyList::new(py, array.as_string::<i64>()),
        DataType::Utf8View => PyList::new(py, array.as_string_view()),
        DataType::LargeBinary => PyList::new(py, array.as_binary::<i64>()),
        DataType::Binary => PyList::new(py, array.as_binary::<i32>()),
        DataType::BinaryView => PyList::new(py, array.as_binary_view()),
        DataType::FixedSizeBinary(_) if !is_uuid => PyList::new(py, array.as_fixed_size_binary()),
        DataType::FixedSizeBinary(_) => {
            made("uuid_of", PyList::new(py, array.as_fixed_size_binary())?, None)
        }
        DataType::Decimal128(_, scale) => {
            made("decimal_of", numbers!(Decimal128Type)?, Some(scale.to_string()))
        }
        DataType::Date32 => made("date_of", numbers!(Date32Type)?, None),
        DataType::Timestamp(TimeUnit::Millisecond, zone) => {
            made("time_of", numbers!(TimestampMillisecondType)?, zone.as_deref().map(Into::into))
        }
        // In results, the nth row has the nth word.
        DataType::Dictionary(..) => {
            values(py, &array.as_any_dictionary().values().slice(0, array.len()), is_uuid)
        }
        other => Err(PyTypeError::new_err(format!("{other} has no plain value; use Arrow"))),
    }
}
