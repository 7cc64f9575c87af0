//! The names of an executable's functions, from its ELF symbols.

use std::io;
use std::ops::Range;
use std::path::Path;

use object::read::elf::ElfFile64;
use object::{Endianness, Object, ObjectSymbol, SymbolKind};

pub struct Symbols {
    /// The address of the first instruction, by which a load address is found.
    pub entry: u64,
    /// Whether it has its C library built in.
    pub is_static: bool,
    /// By address. Functions that the compiler merged have the same range.
    pub functions: Vec<Function>,
}

pub struct Function {
    pub name: String,
    pub code: Range<u64>,
}

impl Symbols {
    pub fn read(executable: &Path) -> io::Result<Symbols> {
        let bytes = std::fs::read(executable)?;
        let file = ElfFile64::<Endianness>::parse(&*bytes).map_err(io::Error::other)?;
        let code = file.symbols().filter(|s| s.kind() == SymbolKind::Text && s.size() > 0);
        let functions = code.map(|symbol| Function {
            name: demangle(symbol.name().unwrap_or_default()),
            code: symbol.address()..symbol.address().saturating_add(symbol.size()),
        });
        let mut functions: Vec<Function> = functions.collect();
        functions.sort_by_key(|function| function.code.start);
        let is_static = file.section_by_name(".interp").is_none();
        Ok(Symbols { entry: file.entry(), is_static, functions })
    }

    pub fn function(&self, address: u64) -> Option<&Function> {
        let after = self.functions.partition_point(|function| function.code.start <= address);
        self.functions[..after].last().filter(|function| function.code.contains(&address))
    }

    /// `name+offset`.
    pub fn place(&self, address: u64) -> Option<String> {
        let function = self.function(address)?;
        Some(format!("{}+{:#x}", function.name, address - function.code.start))
    }
}

/// A Rust symbol's path without its hash; any other symbol as it is.
pub fn demangle(symbol: &str) -> String {
    format!("{:#}", rustc_demangle::demangle(symbol))
}

/// Names a place, given its function and that one's callers. Vector dispatch and library code say
/// little by themselves, so the nearest caller that has a job of its own is added.
pub fn locate<'a>(function: &str, mut callers: impl Iterator<Item = &'a str>) -> String {
    let has_a_job = |name: &str| name.contains("oblige_") && !name.contains("::simd::");
    match callers.find(|caller| has_a_job(caller)) {
        Some(caller) if !has_a_job(function) => format!("{function}, under {caller}"),
        _ => function.to_owned(),
    }
}
