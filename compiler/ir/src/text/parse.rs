//! Parses the declarations of a program. After a mistake it goes on at the next line.
//!
//! A first walk enters every function, piece of data and region, so that a name may be used ahead
//! of its declaration.

use super::body::{self, Draft};
use super::cursor::{Cursor, Name, Parsed, error};
use super::lexer::{self, Token, spelling};
use super::mnemonics::REGION_KINDS;
use super::{Diagnostic, VERSION, inference, tuples};
use crate::verify::{self, Place};
use crate::{Data, DataId, EntityRef, FileId, Form, FuncId, Function, Loc, Location, Operand};
use crate::{Origin, Program, Region, RegionKind, Relocation, SourceFile};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// Where each part of the program stands in the text.
pub type Ranges = FxHashMap<Place, Range<usize>>;

pub struct Parser<'a> {
    pub cursor: Cursor<'a>,
    pub program: Program,
    pub diagnostics: Vec<Diagnostic>,
    pub ranges: Ranges,
    symbols: FxHashMap<Arc<str>, Operand>,
    regions: FxHashMap<Arc<str>, Region>,
    locations: FxHashMap<Location, Loc>,
    drafts: Vec<Draft>,
}

pub fn program(text: &str) -> Result<(Program, Ranges), Vec<Diagnostic>> {
    let tokens = lexer::tokens(text);
    let program = Program::default();
    let mut parser = Parser {
        cursor: Cursor::new(text, &tokens),
        regions: program.regions.iter().map(|(id, region)| (region.name.clone(), id)).collect(),
        program,
        diagnostics: Vec::new(),
        ranges: FxHashMap::default(),
        symbols: FxHashMap::default(),
        locations: FxHashMap::default(),
        drafts: Vec::new(),
    };
    parser.version().map_err(|diagnostic| vec![diagnostic])?;
    // Each stage counts on what the ones before it have checked.
    for stage in [Parser::declarations, Parser::complete_functions, Parser::verify] {
        stage(&mut parser);
        if !parser.diagnostics.is_empty() {
            parser.diagnostics.sort_by_key(|diagnostic| diagnostic.range.start);
            return Err(parser.diagnostics);
        }
    }
    Ok((parser.program, parser.ranges))
}

impl Parser<'_> {
    /// Nothing else is read from a newer version, where it would only look like mistakes.
    fn version(&mut self) -> Parsed<()> {
        self.cursor.skip_separators();
        if !self.cursor.eat("toyc_ir") {
            return Ok(());
        }
        let range = self.cursor.range();
        match self.cursor.integer()? {
            0 => error(range, "the versions of IR text start at 1"),
            1..=VERSION => self.cursor.expect_line_end(),
            newer => error(
                range,
                format!(
                    "this IR text is version {newer}, and needs a newer toyc; \
                     this one reads up to version {VERSION}"
                ),
            ),
        }
    }

    fn declarations(&mut self) {
        self.enter_names();
        loop {
            self.cursor.skip_separators();
            if self.cursor.token() == Token::End {
                return;
            }
            if let Err(diagnostic) = self.declaration().and_then(|()| self.cursor.expect_line_end())
            {
                self.diagnostics.push(diagnostic);
                self.skip_declaration();
            }
        }
    }

    /// Goes to the end of the line, or past the braces that it opens.
    fn skip_declaration(&mut self) {
        let mut in_braces = false;
        while self.cursor.token() != Token::End {
            if !in_braces && self.cursor.token() == Token::Separator {
                return;
            }
            in_braces = self.cursor.is("{") || in_braces && !self.cursor.is("}");
            self.cursor.advance();
        }
    }

    fn enter_names(&mut self) {
        let mut cursor = self.cursor;
        while cursor.token() != Token::End {
            cursor.skip_separators();
            let keyword = cursor.text();
            cursor.advance();
            if (keyword == "region" || matches!(keyword, "data" | "function") && cursor.eat("@"))
                && let Ok(name) = cursor.name("")
            {
                self.enter_name(keyword, name);
            }
            cursor.skip_line();
        }
    }

    fn enter_name(&mut self, keyword: &str, Name { text: name, range }: Name) {
        let program = &mut self.program;
        let is_taken = match keyword {
            "region" => self.regions.contains_key(&name),
            _ => self.symbols.contains_key(&name),
        };
        if is_taken {
            let message = format!("`{}` is declared twice", spelling(&name));
            return self.diagnostics.push(Diagnostic { range, message });
        }
        let place = if keyword == "region" {
            let region = program.new_region(name.clone(), RegionKind::Global);
            self.regions.insert(name, region);
            Place::Region(region)
        } else if keyword == "data" {
            let data = program.data.push(Data {
                name: name.clone(),
                size: 8,
                align: 8,
                initial: Vec::new(),
                relocations: Vec::new(),
                read_only: false,
            });
            self.symbols.insert(name, Operand::Data(data, 0));
            Place::Data(data)
        } else {
            let function = program.functions.push(Function::new(name.clone(), Origin::User));
            self.symbols.insert(name, Operand::Func(function));
            Place::Function(function)
        };
        self.ranges.insert(place, range);
    }

    fn declaration(&mut self) -> Parsed<()> {
        if self.cursor.eat("function") {
            let id = self.callee()?;
            let draft = body::function(self, id)?;
            self.drafts.push(draft);
        } else if self.cursor.eat("data") {
            let range = self.cursor.following().range();
            match self.symbol()? {
                Operand::Data(id, _) => self.data(id)?,
                _ => return error(range, "this is the name of a function"),
            }
        } else if self.cursor.eat("region") {
            self.region_declaration()?;
        } else if self.cursor.eat("file") {
            let name = self.cursor.name("the name of a file")?.text;
            let origin = self.origin();
            self.program.files.push(SourceFile { name, origin });
        } else if self.cursor.eat("entry") {
            self.program.entry = Some(self.callee()?);
        } else if self.cursor.eat("check_handler") {
            self.program.check_handler = Some(self.callee()?);
        } else {
            return self.cursor.expected("a declaration, such as `function @name() {`");
        }
        Ok(())
    }

    pub fn origin(&mut self) -> Origin {
        if self.cursor.eat("runtime") { Origin::Runtime } else { Origin::User }
    }

    fn region_declaration(&mut self) -> Parsed<()> {
        let region = self.region()?;
        let kind = self.cursor.one_of(REGION_KINDS).unwrap_or(RegionKind::Global);
        let exposed = self.cursor.eat("exposed");
        let mut views = Vec::new();
        if self.cursor.eat("seen_through") {
            while self.cursor.list_continues(views.len())? {
                views.push(self.region()?);
            }
        }
        let data = &mut self.program.regions[region];
        (data.kind, data.exposed, data.seen_through) = (kind, exposed, views);
        Ok(())
    }

    fn data(&mut self, id: DataId) -> Parsed<()> {
        let size = self.cursor.eat("size").then(|| self.cursor.integer()).transpose()?;
        if self.cursor.eat("align") {
            self.program.data[id].align = self.cursor.integer()?;
        }
        self.program.data[id].read_only = self.cursor.eat("read_only");
        if self.cursor.eat("{") {
            self.lines_in_braces(|parser| parser.contents(id))?;
        }
        let data = &mut self.program.data[id];
        data.size = size.unwrap_or(data.size.max(data.initial.len() as u64));
        Ok(())
    }

    fn contents(&mut self, id: DataId) -> Parsed<()> {
        if self.cursor.token() == Token::Integer {
            let offset = self.cursor.integer()?;
            self.cursor.expect(":")?;
            let target = self.address()?;
            self.program.data[id].relocations.push(Relocation { offset, target });
        } else {
            self.program.data[id].initial.extend(self.cursor.bytes()?);
        }
        Ok(())
    }

    /// Whether the braces end here, with a `}` or for want of one.
    pub fn ends_braces(cursor: Cursor) -> bool {
        let starts_function = cursor.is("function") && cursor.following().is("@");
        cursor.is("}") || cursor.token() == Token::End || starts_function
    }

    /// Parses each line up to the closing brace.
    pub fn lines_in_braces(&mut self, mut line: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        loop {
            let line_end = self.cursor;
            self.cursor.skip_separators();
            if Self::ends_braces(self.cursor) {
                return self.cursor.expect("}").inspect_err(|_| self.cursor = line_end);
            }
            if let Err(diagnostic) = line(self).and_then(|()| self.cursor.expect_line_end()) {
                self.diagnostics.push(diagnostic);
                self.cursor.skip_line();
            }
        }
    }

    fn symbol(&mut self) -> Parsed<Operand> {
        self.cursor.expect("@")?;
        let name = self.cursor.name("a name")?;
        match self.symbols.get(&name.text) {
            Some(&symbol) => Ok(symbol),
            None => error(name.range, format!("`@{}` is not declared", spelling(&name.text))),
        }
    }

    /// `@function`, `@data` or `@data+8`.
    pub fn address(&mut self) -> Parsed<Operand> {
        match self.symbol()? {
            Operand::Data(data, _) => Ok(Operand::Data(data, self.cursor.offset()?)),
            function => Ok(function),
        }
    }

    pub fn callee(&mut self) -> Parsed<FuncId> {
        let range = self.cursor.following().range();
        match self.symbol()? {
            Operand::Func(function) => Ok(function),
            _ => error(range, "this is the name of data, not of a function"),
        }
    }

    pub fn region(&mut self) -> Parsed<Region> {
        let name = self.cursor.name("a region")?;
        match self.regions.get(&name.text) {
            Some(&region) => Ok(region),
            None => error(name.range, format!("region `{}` is not declared", spelling(&name.text))),
        }
    }

    /// The region of an access that names `data` but no region.
    pub fn region_of(&mut self, data: DataId) -> Region {
        let name = self.program.data[data].name.clone();
        if !self.regions.contains_key(&name) {
            let region = self.exposed_region(name.clone(), RegionKind::Global);
            self.regions.insert(name.clone(), region);
        }
        // That data is called `constant` is no promise that nothing writes it.
        Some(self.regions[&name])
            .filter(|&region| region != Region::CONSTANT)
            .unwrap_or(Region::HEAP)
    }

    /// A region that nobody declared has to allow for pointers into it.
    pub fn exposed_region(&mut self, name: Arc<str>, kind: RegionKind) -> Region {
        let region = self.program.new_region(name, kind);
        self.program.regions[region].exposed = true;
        region
    }

    /// `!file:line:start-end` or `!file:line`, if one follows.
    pub fn location(&mut self) -> Parsed<Loc> {
        let cursor = &mut self.cursor;
        if !cursor.eat("!") {
            return Ok(Loc::NONE);
        }
        let range = cursor.range();
        let file: usize = cursor.integer()?;
        if file >= self.program.files.len() {
            return error(range, format!("file {file} is not declared above; the first is file 0"));
        }
        cursor.expect(":")?;
        let mut location =
            Location { file: FileId::new(file), line: cursor.integer()?, start: 0, end: 0 };
        if cursor.eat(":") {
            location.start = cursor.integer()?;
            cursor.expect("-")?;
            location.end = cursor.integer()?;
        }
        let locations = &mut self.program.locations;
        Ok(*self.locations.entry(location).or_insert_with(|| locations.push(Some(location))))
    }

    /// Adds what the text leaves implicit: the types of registers, and the tuple table.
    fn complete_functions(&mut self) {
        let results = self.program.functions.values().map(|function| function.result).collect();
        for draft in std::mem::take(&mut self.drafts) {
            let function = &mut self.program.functions[draft.id];
            inference::infer(function, &results, draft.types);
            if function.basis().is_none() {
                continue;
            }
            match tuples::rebuild(function) {
                Ok(basis) => function.form = Form::Basis(Box::new(basis)),
                Err(reg) => {
                    let name = spelling(function.regs[reg].name.as_deref().unwrap_or_default());
                    let message = format!(
                        "the computation `{name}` depends on itself; in basis form, compute into \
                         another register and copy that to `{name}`"
                    );
                    let range = draft.computed_at[reg].clone().unwrap_or_default();
                    self.diagnostics.push(Diagnostic { range, message });
                }
            }
        }
    }

    fn verify(&mut self) {
        for problem in verify::program(&self.program).err().into_iter().flat_map(|all| all.0) {
            let range = self.ranges.get(&problem.place).cloned().unwrap_or_default();
            self.diagnostics.push(Diagnostic { range, message: problem.message });
        }
    }
}
