//! The explanation as a web page: data in JSON, and the script `page.js`, which draws what is asked for.
//! The user's text never becomes markup.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;
use serde_json::{Value, json};
use toyc_ir::flow::reverse_postorder;
use toyc_ir::text::{FunctionPrinter, Printer};
use toyc_ir::{EntityRef, Function, Loc, Origin, Program};
use toyc_riscv::Executable;

use super::census::{Census, Move};
use super::decisions::Statement;
use super::naming::Namer;
use super::places::{Places, abridged};
use super::run_view::{METRICS, RunView, label, run_view};
use super::{Audience, ProcedureKey, users_functions};

/// Most lines and sets recur, so each text is in the page once.
#[derive(Default)]
pub struct Strings {
    list: Vec<String>,
    indices: HashMap<String, usize>,
}

impl Strings {
    pub fn index(&mut self, text: String) -> usize {
        *self.indices.entry(text).or_insert_with_key(|text| {
            self.list.push(text.clone());
            self.list.len() - 1
        })
    }
}

/// A text in [`Strings`], and the index of its [`Loc`].
type Line = (usize, usize);

#[derive(Serialize)]
struct Pass {
    name: String,
    /// Absent if the pass changed nothing; empty once the procedure is gone.
    lines: Option<Vec<Line>>,
}

/// A procedure of the source. Any copies that the optimizer makes of it are listed together.
#[derive(Default)]
struct Procedure {
    runs: Vec<RunView>,
    passes: Vec<Pass>,
    /// Each with the index in `passes` of the pass that made it.
    speculations: Vec<(usize, Statement)>,
    assembly: Vec<Line>,
}

impl Procedure {
    /// A sentence is complete only after the last pass, which may still end a stay.
    fn data(
        self,
        key: &ProcedureKey,
        places: &Places,
        census: &Census,
        program: &Program,
    ) -> Value {
        let rows = |statements: &[(usize, Statement)], index_name: &str| -> Vec<Value> {
            let row = |(index, statement): &(usize, Statement)| {
                json!({
                    index_name: index,
                    "loc": statement.loc.index(),
                    "line": places.span(program, statement.loc).map(|span| places.sources.line(span)),
                    "fate": statement.fate,
                    "words": census.words(statement),
                })
            };
            statements.iter().map(row).collect()
        };
        let run = |RunView { mut data, decisions }| {
            data["decisions"] = rows(&decisions, "computation").into();
            data
        };
        json!({
            "name": *key.name,
            "loc": key.loc.index(),
            "runs": self.runs.into_iter().map(run).collect::<Vec<_>>(),
            "speculations": rows(&self.speculations, "pass"),
            "passes": self.passes,
            "assembly": self.assembly,
        })
    }
}

#[derive(Default)]
pub struct Page {
    strings: Strings,
    procedures: BTreeMap<ProcedureKey, Procedure>,
    passes_run: usize,
}

impl Audience for Page {
    fn pass(&mut self, name: &str, moves: Vec<Move>, _: &Places, program: &Program) {
        let printer = Printer::new(program);
        let mut listings = BTreeMap::<_, Vec<Line>>::new();
        for function in users_functions(program) {
            self.procedure(function);
            let lines = listing(function, &printer.function(function));
            let lines =
                lines.into_iter().map(|(text, loc)| (self.strings.index(text), loc.index()));
            listings.entry(ProcedureKey::of(function)).or_default().extend(lines);
        }
        for (key, procedure) in &mut self.procedures {
            let lines = listings.remove(key).unwrap_or_default();
            let earlier = procedure.passes.iter().rev().find_map(|pass| pass.lines.as_ref());
            let lines = (earlier != Some(&lines)).then_some(lines);
            procedure.passes.push(Pass { name: format!("{}. {name}", self.passes_run), lines });
        }
        for Move { procedure, statement } in moves {
            let procedure =
                self.procedures.get_mut(&procedure).expect("it was there before the pass");
            procedure.speculations.push((procedure.passes.len() - 1, statement));
        }
        self.passes_run += 1;
    }

    fn motion(&mut self, windows: &[Namer]) {
        let namer = &windows[0];
        let number = self.procedure(namer.function).runs.len() + 1;
        let title = format!("run {number}: {}", namer.application.algorithm);
        let view = run_view(windows, title, &mut self.strings);
        self.procedure(namer.function).runs.push(view);
    }
}

fn listing(function: &Function, names: &FunctionPrinter) -> Vec<(String, Loc)> {
    let parameters: Vec<_> =
        function.params.iter().map(|parameter| names.reg(parameter.reg)).collect();
    let mut lines =
        vec![(format!("function {}({})", function.name, parameters.join(", ")), Loc::NONE)];
    for block in reverse_postorder(function) {
        let data = &function.blocks[block];
        let cold = if data.cold { " cold" } else { "" };
        lines.push((format!("{}:{cold}", label(function, names, block)), Loc::NONE));
        lines.extend(data.insts.iter().map(|inst| (format!("    {}", names.inst(inst)), inst.loc)));
        lines.push((format!("    {}", names.terminator(&data.terminator)), data.terminator.loc));
    }
    lines
}

impl Page {
    fn procedure(&mut self, function: &Function) -> &mut Procedure {
        self.procedures.entry(ProcedureKey::of(function)).or_default()
    }

    pub fn add_assembly(&mut self, places: &Places, program: &Program, executable: &Executable) {
        let mut last_line = None;
        for instruction in executable.listing() {
            let Some(function) = instruction.function.map(|id| &program.functions[id]) else {
                continue;
            };
            if function.origin != Origin::User {
                continue;
            }
            let mut text =
                format!("{:x}  {}", instruction.address, instruction.text.replace('\t', " "));
            if let Some(span) = places.span(program, instruction.loc) {
                let line = places.sources.line(span);
                if last_line.replace((span.file, line)) != Some((span.file, line)) {
                    let source = places.text_of_line(span.file, line);
                    text = format!("{text:<38} # {line}: {}", abridged(source, 64));
                }
            }
            let line = (self.strings.index(text), instruction.loc.index());
            self.procedure(function).assembly.push(line);
        }
    }

    pub fn html(
        self,
        places: &Places,
        census: &Census,
        program: &Program,
        options: String,
    ) -> String {
        let files = places.files.iter().map(|&id| places.sources.file(id));
        let files: Vec<_> =
            files.map(|file| json!({ "name": file.name(), "text": file.text() })).collect();
        // A place in the user's source; or false for one in the runtime, and null for none.
        let place = |loc: Loc| match places.span(program, loc) {
            Some(span) => json!({
                "file": places.files.binary_search(&span.file).ok(),
                "line": places.sources.line(span),
                "start": span.start,
                "end": span.end,
            }),
            None if places.has_source && loc != Loc::NONE => json!(false),
            None => Value::Null,
        };
        let mut procedures: Vec<_> = self.procedures.into_iter().collect();
        procedures.sort_by_key(|(key, _)| places.span(program, key.loc));
        let procedures: Vec<_> = procedures
            .into_iter()
            .map(|(key, it)| it.data(&key, places, census, program))
            .collect();
        let data = json!({
            "title": files[0]["name"].as_str().and_then(|path| path.rsplit('/').next()),
            "options": options,
            "files": files,
            "locs": program.locations.keys().map(place).collect::<Vec<_>>(),
            "metrics": METRICS,
            "procedures": procedures,
            "strings": self.strings.list,
        });
        // The data goes in last, so that nothing in it is taken for a slot. Without `<` it cannot
        // end the element that holds it.
        include_str!("page.html")
            .replacen("/*STYLE*/", include_str!("page.css"), 1)
            .replacen("/*SCRIPT*/", include_str!("page.js"), 1)
            .replacen("/*DATA*/", &data.to_string().replace('<', "\\u003c"), 1)
    }
}
