//! Input and output: one call of the runtime for each item, whose format is already known.

use toyc_ir::{self as ir, Block, Cond};
use toyc_runtime::abi;
use toyc_sema::tree::{Base, Control, Conversion, Expr, ExprKind, FieldFormat, Node, Open};
use toyc_sema::tree::{PutItem, Sink, Source, Stmt, StringKind, StringType, Type};

use crate::call::Actual;
use crate::constants::attribute_bits;
use crate::convert::{digits_of, fixed_of, has_plain_form, length_of, scale_of};
use crate::emit::{Address, Test, Value};
use crate::procedure::Lowerer;
use crate::storage::register_type;
use crate::text::{Bytes, Text, has_call};

/// What the runtime takes for an option that is left out.
const LEFT_OUT: i64 = -1;

/// The statements in progress.
#[derive(Default)]
pub struct Streams {
    open: Vec<Stream>,
    fields: Vec<Field>,
}

/// Input that has been read and not yet assigned.
#[derive(Clone)]
enum Field {
    /// In the runtime's one buffer, which the next input of any file overwrites.
    Latest {
        file: Value,
        length: Value,
    },
    Copied(Bytes),
}

#[derive(Clone, Copy)]
struct Stream {
    file: Value,
    /// For input: where the statement ends, and the number of scopes there.
    end: Option<(Block, usize)>,
}

fn is_bits(ty: &Type) -> bool {
    matches!(ty, Type::String(StringType { kind: StringKind::Bit, .. }))
}

impl Lowerer<'_, '_, '_> {
    fn stream(&self) -> Stream {
        *self.streams.open.last().expect("an item is inside a PUT or a GET")
    }

    /// Calls the runtime with the file of the statement in progress, and then `rest`.
    fn on_stream(&mut self, name: &'static str, rest: &[Actual]) -> Value {
        let file = [Actual::from(self.stream().file)];
        self.runtime(name, &[&file, rest].concat())
    }

    fn optional(&mut self, value: Option<&Expr>) -> Actual {
        value.map_or(LEFT_OUT.into(), |value| self.value(value).into())
    }

    /// Starts a statement on a file. The standard file has a routine of its own, which needs no `OPEN`.
    fn begin(&mut self, file: &Expr, standard: (&str, &'static str), other: &'static str) -> Value {
        let files = &self.unit.tree().files;
        let is_standard = matches!(file.kind, ExprKind::File(id) if &*files[id].name == standard.0);
        let (file, site) = (self.value(file), self.site());
        let file = self.keep(file);
        self.runtime(if is_standard { standard.1 } else { other }, &[file.into(), site]);
        file
    }

    /// Starts a statement on a string, with a file record of its own.
    fn begin_on_string(&mut self, name: &'static str, string: &Bytes) -> Value {
        let record = self.temporary(abi::file::BYTES as i64);
        let (file, text, site) = (self.expose(&record), self.expose(&string.address), self.site());
        self.runtime(name, &[file.into(), text.into(), string.length.into(), site]);
        file
    }

    fn items(&mut self, stream: Stream, body: &[Stmt]) {
        self.declare_labels(body);
        self.streams.open.push(stream);
        self.statements(body);
        self.streams.open.pop();
    }

    pub fn put(&mut self, sink: &Sink, body: &[Stmt]) {
        self.scoped(|this| match sink {
            Sink::File(file) => {
                let file = this.begin(file, ("SYSPRINT", "put_begin_sysprint"), "put_begin");
                this.items(Stream { file, end: None }, body);
            }
            Sink::String(place) => {
                // The items may name the target, so it changes only at the end.
                let target = this.buffer(place);
                let bytes = this.add(target.capacity, abi::file::SPARE_BYTES);
                let room = Bytes::new(this.temporary(bytes), target.capacity);
                let file = this.begin_on_string("put_begin_string", &room);
                this.items(Stream { file, end: None }, body);
                let length = this.runtime("put_end_string", &[file.into()]);
                this.assign_pieces(&target, vec![Text::Memory(Bytes::new(room.address, length))]);
            }
        });
    }

    pub fn get(&mut self, source: &Source, body: &[Stmt]) {
        self.scoped(|this| {
            let file = match source {
                Source::File(file) => this.begin(file, ("SYSIN", "get_begin_sysin"), "get_begin"),
                Source::String(string) => {
                    let pieces = this.pieces(string);
                    let copy = this.copy_of(&pieces);
                    this.begin_on_string("get_begin_string", &copy)
                }
            };
            let end = this.new_block();
            this.items(Stream { file, end: Some((end, this.scopes.depth())) }, body);
            this.continue_in(end);
        });
    }

    /// Skips the rest of a `GET` if an `ENDFILE` unit has returned.
    fn leave_at_end_of_file(&mut self, status: Value) {
        let Some((end, depth)) = self.stream().end.filter(|_| self.program_has_on_units()) else {
            return;
        };
        self.when(Test::new(status, Cond::Eq, abi::END_OF_FILE), |this| {
            this.mark_cold();
            this.leave_scopes(depth);
            this.builder.jump(end);
        });
    }

    pub fn control(&mut self, control: &Control) {
        let (name, operand) = match (control, self.stream().end.is_some()) {
            (Control::Skip(count), true) => ("get_skip", Some(count)),
            (Control::Column(column), true) => ("get_column", Some(column)),
            (Control::Space(width), true) => ("get_x", Some(width)),
            (Control::Line(_) | Control::Page, true) => return,
            (Control::Skip(count), false) => ("put_skip", Some(count)),
            (Control::Column(column), false) => ("put_column", Some(column)),
            (Control::Space(width), false) => ("put_x", Some(width)),
            (Control::Line(line), false) => ("put_line", Some(line)),
            (Control::Page, false) => ("put_page", None),
        };
        let operand = operand.map(|operand| self.scoped(|this| this.value(operand).into()));
        let status = self.on_stream(name, operand.as_slice());
        self.leave_at_end_of_file(status);
    }

    pub fn put_item(&mut self, item: &PutItem) {
        let (name, arguments) = match item {
            PutItem::ListText(value) => self.list_number(value),
            PutItem::ListString(value) => {
                let name = if is_bits(&value.ty) { "put_list_bit" } else { "put_list_char" };
                (name, self.text_arguments(value).to_vec())
            }
            PutItem::A { value, width: None } => ("put_text", self.text_arguments(value).to_vec()),
            PutItem::A { value, width: Some(width) } => {
                let text = self.text_before(value, &[Some(width)]);
                let [text, length] = self.arguments_for(text);
                ("put_a", vec![text, length, self.value(width).into()])
            }
            PutItem::B { value, width, bits_per_digit } => {
                let bits = self.text_before(value, &[width.as_ref()]);
                let ([text, length], width) =
                    (self.arguments_for(bits), self.optional(width.as_ref()));
                ("put_b", vec![text, length, width, i64::from(*bits_per_digit).into()])
            }
            PutItem::F { value, width, decimals, scale } => {
                self.f_format([value, width, decimals, scale])
            }
            PutItem::E { value, width, decimals, significant } => {
                let [v, w, d, digits] =
                    [value, width, decimals, significant].map(|operand| self.value(operand).into());
                match value.ty {
                    Type::Float(_) => ("put_e_float", vec![v, w, d, digits]),
                    Type::Fixed(fixed) if fixed.base == Base::Binary => {
                        ("put_e_binary", vec![v, scale_of(&value.ty).into(), w, d, digits])
                    }
                    _ => ("put_e_decimal", vec![v, scale_of(&value.ty).into(), w, d, digits]),
                }
            }
            PutItem::Data { name, subscripts, value, quoted, last } => {
                let (subscripts, [text, length]) =
                    (self.values(subscripts), self.text_arguments(value));
                self.data_name(name, &subscripts);
                let name = match quoted {
                    _ if is_bits(&value.ty) => "put_data_bit",
                    true => "put_data_char",
                    false => "put_data_text",
                };
                (name, vec![text, length, i64::from(*last).into()])
            }
            PutItem::DataEnd => ("put_data_end", Vec::new()),
        };
        self.on_stream(name, &arguments);
    }

    /// A number goes to the file without first becoming a string.
    fn list_number(&mut self, text: &Expr) -> (&'static str, Vec<Actual>) {
        match &text.kind {
            ExprKind::Convert(Conversion::DecimalToCharacter, number)
                if has_plain_form(&number.ty) =>
            {
                let (width, scale) = (length_of(&text.ty), scale_of(&number.ty));
                ("put_list_decimal", vec![self.value(number).into(), width.into(), scale.into()])
            }
            ExprKind::Convert(Conversion::FloatToCharacter, number) => {
                ("put_list_float", vec![self.double(number).into(), digits_of(&number.ty).into()])
            }
            _ => ("put_list_text", self.text_arguments(text).to_vec()),
        }
    }

    fn f_format(&mut self, operands: [&Expr; 4]) -> (&'static str, Vec<Actual>) {
        let ty = &operands[0].ty;
        let [value, width, decimals, factor] = operands.map(|operand| self.value(operand));
        let (name, arguments) = if register_type(ty) != ir::Type::Int {
            ("put_f_float", vec![self.resize_float(value, ir::Type::F64), width, decimals, factor])
        } else if fixed_of(ty).base == Base::Binary && scale_of(ty) != 0 {
            ("put_f_binary", vec![value, scale_of(ty).into(), width, decimals, factor])
        } else {
            ("put_f_decimal", vec![value, self.sub(scale_of(ty), factor), width, decimals])
        };
        (name, arguments.into_iter().map(Actual::from).collect())
    }

    fn data_name(&mut self, name: &str, subscripts: &[Value]) {
        let name = self.arguments_for(Text::Literal(name.as_bytes().into()));
        self.on_stream("put_data_name", &name);
        for (index, &subscript) in subscripts.iter().enumerate() {
            let position = i64::from(index == 0) + 2 * i64::from(index + 1 == subscripts.len());
            self.on_stream("put_data_subscript", &[subscript.into(), position.into()]);
        }
    }

    pub fn get_field(&mut self, format: &FieldFormat, then: &[Stmt]) {
        let (name, arguments) = self.scoped(|this| match format {
            FieldFormat::List { numeric } => ("get_list", vec![i64::from(*numeric).into()]),
            FieldFormat::A(width) => ("get_a", vec![this.value(width).into()]),
            FieldFormat::B(width) => ("get_b", vec![this.value(width).into()]),
            FieldFormat::Number { width, decimals, scale } => {
                ("get_f", [width, decimals, scale].map(|each| this.value(each).into()).to_vec())
            }
            FieldFormat::Line => ("get_l", Vec::new()),
        });
        let length = self.on_stream(name, &arguments);
        self.leave_at_end_of_file(length);
        self.with_field(self.stream().file, length, then);
    }

    pub fn read_line(&mut self, file: &Expr, then: &[Stmt]) {
        let (file, site) = (self.scoped(|this| this.value(file)), self.site());
        let file = self.keep(file);
        let length = self.runtime("read_line", &[file.into(), site]);
        self.with_field(file, length, then);
    }

    /// Runs `then` if a field was read.
    fn with_field(&mut self, file: Value, length: Value, then: &[Stmt]) {
        self.when(Test::new(length, Cond::Ge, 0), |this| {
            this.scoped(|this| {
                let mut field = Field::Latest { file, length };
                // A function in the target's subscripts may read input of its own.
                if then.iter().any(|statement| has_call(Node::Stmt(statement))) {
                    let latest = this.text_of_field(field);
                    field = Field::Copied(this.copy_of(&[latest]));
                }
                this.streams.fields.push(field);
                this.statements(then);
                this.streams.fields.pop();
            });
        });
    }

    pub fn field(&mut self) -> Text {
        let field = self.streams.fields.last().expect("a field has been read");
        self.text_of_field(field.clone())
    }

    fn text_of_field(&mut self, field: Field) -> Text {
        Text::Memory(match field {
            Field::Latest { file, length } => {
                Bytes::new(Address::on_heap(self.runtime("field_text", &[file.into()])), length)
            }
            Field::Copied(bytes) => bytes,
        })
    }

    pub fn write_line(&mut self, file: &Expr, line: &Expr) {
        let (file, [text, length], site) =
            (self.value(file), self.text_arguments(line), self.site());
        self.runtime("write_line", &[file.into(), text, length, site]);
    }

    pub fn display(&mut self, line: &Expr) {
        let ([text, length], site) = (self.text_arguments(line), self.site());
        self.runtime("display_line", &[text, length, site]);
    }

    pub fn open(&mut self, open: &Open) {
        let mut arguments =
            vec![self.value(&open.file).into(), attribute_bits(open.attributes).into()];
        let sizes = [open.line_size.as_ref(), open.page_size.as_ref()];
        arguments.extend(match &open.title {
            Some(title) => {
                let title = self.text_before(title, &sizes);
                self.arguments_for(title)
            }
            None => {
                let [nothing, _] = self.arguments_for(Text::Literal([].into()));
                [nothing, LEFT_OUT.into()]
            }
        });
        arguments.extend(sizes.map(|size| self.optional(size)));
        arguments.push(self.site());
        self.runtime("file_open", &arguments);
    }

    pub fn close(&mut self, file: &Expr) {
        let (file, site) = (self.value(file), self.site());
        self.runtime("file_close", &[file.into(), site]);
    }
}
