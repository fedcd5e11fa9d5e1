//! The steps from IR to a linked image.

use crate::allocate::{SCRATCH, allocate};
use crate::convention::{Convention, Schedule};
use crate::data::DataLayout;
use crate::emit::{Code, emit};
use crate::frame::{self, Frame};
use crate::globals::Globals;
use crate::isa::RegSet;
use crate::mir::Function;
use crate::output::Image;
use crate::prepare::{Prepared, prepare};
use crate::select::{Context, select};
use crate::tidy::Liveness;
use crate::{Error, Level, Options, frequency, layout, start, tidy};
use toyc_ir::immediates::fits;
use toyc_ir::parallel;
use toyc_ir::{FuncId, PrimaryMap, Program};

/// However its branches grow, a function of so many instructions is within a jump's reach.
const SHORT_FUNCTION: usize = (1 << 20) / 8;

pub fn compile(program: &Program, options: &Options) -> Result<Image, Error> {
    let internal = |message: &str| Error::Internal(message.into());
    let entry = program.entry.ok_or_else(|| internal("the program has no entry"))?;
    if !program.functions.values().all(|function| function.is_ssa()) {
        return Err(internal("a function is not in SSA form"));
    }
    let functions = program.functions.values().collect();
    let prepared = parallel::map(functions, |function| prepare(function, options.march));
    let mut prepared: PrimaryMap<FuncId, _> = prepared.into();
    let schedule = Schedule::new(program);
    let entries = frequency::entries(program, &prepared);
    let mut globals = Globals::default();
    if options.level == Level::O2 {
        globals = Globals::choose(program, &prepared, &entries);
        prepared
            .values_mut()
            .for_each(|prepared| globals.extend_stored_values(&mut prepared.function));
    }
    let data = DataLayout::new(program, &prepared, &entries, &globals)?;

    let mut conventions = program.functions.values().map(Convention::standard_for).collect();
    let has_status = program.functions[entry].result.is_some();
    let mut code = vec![(None, start::start(entry, has_status, &data, &globals))];
    for wave in &schedule.waves {
        let check_handler = program.check_handler;
        let context = Context {
            options,
            data: &data,
            conventions: &conventions,
            globals: &globals,
            check_handler,
        };
        let compile =
            |id: FuncId| function(&context, id, &prepared[id], !schedule.standard.contains(id));
        for (&id, compiled) in wave.iter().zip(parallel::map(wave.clone(), compile)) {
            let (compiled, convention) = compiled?;
            conventions[id] = convention;
            code.push((Some(id), compiled));
        }
    }
    code.sort_by_key(|&(id, _)| id);
    Image::link(program, options.march, data, code)
}

fn function(
    context: &Context,
    id: FuncId,
    prepared: &Prepared,
    has_own_convention: bool,
) -> Result<(Code, Convention), Error> {
    let level = context.options.level;
    let frame = Frame::new(&prepared.function, level)?;
    let mut selected = select(context, id, prepared, &frame);
    selected.has_own_convention = has_own_convention;

    // Far spills and far jumps need a scratch register. A large function reserves it at once, and
    // any other that turns out to need it starts again.
    let mut reserved =
        if selected.size() > SHORT_FUNCTION / 16 { RegSet::of(SCRATCH) } else { RegSet::EMPTY };
    loop {
        let (mut function, spills) = allocate(
            &selected,
            &frame,
            RegSet::ALLOCATABLE - reserved - selected.globals,
            context.options,
        )?;
        let frame_size = frame.size(spills);
        tidy_and_frame(&mut function, frame_size, level);
        let mut convention = context.conventions[id].clone().refined(id, &function);
        convention.clobbers |= reserved;
        let order = layout::arrange(&mut function, level);
        let code = Code { frame_size, ..emit(context, &function, &order, &frame) };

        let spills_are_near = spills == 0 || fits(frame.spill_offset(spills - 1).into());
        if !reserved.is_empty() || spills_are_near && code.ops.len() < SHORT_FUNCTION {
            return Ok((code, convention));
        }
        reserved = RegSet::of(SCRATCH);
    }
}

fn tidy_and_frame(function: &mut Function, frame_size: i32, level: Level) {
    // Both of these rely on the blocks of critical edges, which are still there.
    frame::place(function, frame_size, level);
    if level > Level::O0 {
        let mut liveness = Liveness::new(function);
        liveness.hoist_from_back_edges(function);
        liveness.simplify_all(function);
        tidy::thread_jumps(function);
        if level == Level::O2 {
            liveness.specialize_joins(function);
        }
    }
    tidy::thread_jumps(function);
}
