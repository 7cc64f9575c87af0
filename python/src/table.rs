//! A table from Python: a path, an Arrow stream, or columns of plain values.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::ArrayStreamReader;
use arrow_array::{
    Array, ArrayReader, ArrayRef, BooleanArray, DurationSecondArray, Float32Array, Float64Array,
    Int64Array, LargeBinaryArray, LargeStringArray, RecordBatch, RecordBatchOptions, UInt64Array,
};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use oblige::app::InputFile;
use oblige_tables::read::InMemory;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::PyCapsule;

use crate::errors;

#[pyclass(frozen, from_py_object, module = "oblige._native")]
#[derive(Clone)]
pub struct Table(pub InputFile);

#[pymethods]
impl Table {
    #[staticmethod]
    fn of_path(path: PathBuf) -> Table {
        Table(InputFile::new(path))
    }

    /// Takes all the stream's batches now, without copying them. A database ends one stream,
    /// sometimes in silence, when the next is opened on the same connection.
    #[staticmethod]
    fn of_stream(label: &str, capsule: &Bound<PyCapsule>) -> PyResult<Table> {
        let failed = |error: ArrowError| {
            errors::input(format!(
                "{label}: its rows cannot be fetched ({error}); give only the columns that are \
                 needed, as text or numbers"
            ))
        };
        let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
        #[allow(unsafe_code)]
        // SAFETY: Arrow's PyCapsule interface says that a capsule of this name holds a stream,
        // which its consumer may move out. The capsule lives through the call.
        let stream = unsafe { ArrayStreamReader::from_raw(pointer.as_ptr().cast()) };
        let mut stream = stream.map_err(failed)?;
        let (schema, is_table) = match (stream.field(), stream.field().data_type()) {
            (field, DataType::Struct(fields)) => {
                (Schema::new(fields.clone()).with_metadata(field.metadata().clone()), true)
            }
            (field, _) => (Schema::new([field.as_ref().clone().with_nullable(true).into()]), false),
        };
        let (py, schema, mut batches) = (capsule.py(), Arc::new(schema), Vec::new());
        while let Some(array) = py.detach(|| stream.next()).transpose().map_err(failed)? {
            py.check_signals()?;
            let columns = match is_table {
                true => array.as_struct().flatten().1,
                false => vec![array.clone()],
            };
            batches.push(batch(&schema, columns, array.len()).map_err(failed)?);
        }
        Ok(Table::in_memory(label, schema, batches, false))
    }

    /// Each column is its name, the kind of its values, and a list of them, with `None` for a gap.
    #[staticmethod]
    fn of_columns(
        label: &str,
        columns: Vec<(String, String, Bound<PyAny>)>,
        symmetric: bool,
    ) -> PyResult<Table> {
        let arrays = columns.iter().map(|(_, kind, values)| array(kind, values));
        let arrays = arrays.collect::<PyResult<Vec<_>>>()?;
        let fields = columns.iter().zip(&arrays);
        let fields =
            fields.map(|((name, ..), array)| Field::new(name, array.data_type().clone(), true));
        let schema = Arc::new(Schema::new(Vec::from_iter(fields)));
        let rows = arrays.first().map_or(0, |array| array.len());
        let batch =
            batch(&schema, arrays, rows).map_err(|why| errors::input(format!("{label}: {why}")))?;
        Ok(Table::in_memory(label, schema, vec![batch], symmetric))
    }
}

impl Table {
    fn in_memory(
        label: &str,
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
        symmetric: bool,
    ) -> Table {
        Table(InMemory { label: label.into(), schema, batches, symmetric }.into())
    }
}

fn batch(
    schema: &SchemaRef,
    columns: Vec<ArrayRef>,
    rows: usize,
) -> Result<RecordBatch, ArrowError> {
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    RecordBatch::try_new_with_options(schema.clone(), columns, &options)
}

fn array(kind: &str, values: &Bound<PyAny>) -> PyResult<ArrayRef> {
    fn all<'py, T: FromPyObjectOwned<'py>>(values: &Bound<'py, PyAny>) -> PyResult<Vec<Option<T>>> {
        values.extract()
    }
    Ok(match kind {
        "bool" => Arc::new(BooleanArray::from(all::<bool>(values)?)),
        "int" => Arc::new(Int64Array::from(all::<i64>(values)?)),
        "uint" => Arc::new(UInt64Array::from(all::<u64>(values)?)),
        "float" => Arc::new(Float64Array::from(all::<f64>(values)?)),
        "float32" => Arc::new(Float32Array::from(all::<f32>(values)?)),
        "str" => Arc::new(LargeStringArray::from_iter(all::<PyBackedStr>(values)?)),
        "bytes" => Arc::new(LargeBinaryArray::from_iter(all::<PyBackedBytes>(values)?)),
        // The reader refuses this type, but only in a column that it needs.
        _ => Arc::new(DurationSecondArray::new_null(values.len()?)),
    })
}
