//! `OPEN`, `CLOSE`, `READ` and `WRITE`. A record is a line of characters.

use toyc_syntax::ast;

use crate::analyzer::{Analyzer, Res};
use crate::expr::reference::Use;
use crate::expr::value::Value;
use crate::tree::*;

impl<'a> Analyzer<'a> {
    pub(super) fn open(&mut self, open: &'a ast::Open) -> Res<()> {
        let file = self.file(&open.file)?;
        let attributes = self.attributes(&open.attributes)?.file;
        let title =
            open.title.as_ref().map(|title| self.character_expression(title)).transpose()?;
        let mut size = |size: &'a Option<ast::Expr>| {
            size.as_ref().map(|size| self.integer_expression(size)).transpose()
        };
        let (line_size, page_size) = (size(&open.line_size)?, size(&open.page_size)?);
        self.emit(StmtKind::Open(Box::new(Open { file, attributes, title, line_size, page_size })));
        Ok(())
    }

    pub(super) fn close(&mut self, file: &'a ast::Reference) -> Res<()> {
        let file = self.file(file)?;
        self.emit(StmtKind::Close(file));
        Ok(())
    }

    pub(super) fn read(
        &mut self,
        file: &'a ast::Reference,
        into: &'a ast::Reference,
    ) -> Res<StmtKind> {
        let (file, target) = (self.file(file)?, self.target(into)?);
        let target = self.record(target)?;
        let then = self.body(|this| this.store(target, Value::Scalar(this.field())))?;
        Ok(StmtKind::Read { file, then })
    }

    pub(super) fn write(
        &mut self,
        file: &'a ast::Reference,
        from: &'a ast::Reference,
    ) -> Res<StmtKind> {
        let (file, source) = (self.file(file)?, self.reference(from, Use::Value)?);
        let source = self.record(source)?;
        Ok(StmtKind::Write {
            file,
            line: self.scalar_as(source, &Type::string(StringKind::Character, None))?,
        })
    }

    /// The characters of a record variable.
    fn record(&mut self, value: Value) -> Res<Value> {
        let Value::Stored(data) = value else { return Ok(value) };
        match data.element.string_kind() {
            Some(StringKind::Character)
                if data.as_scalar().is_some_and(|scalar| scalar.ty.is_varying()) =>
            {
                Ok(Value::Stored(data))
            }
            Some(StringKind::Character) if data.is_one_string() => {
                self.overlay_string(data, StringKind::Character).map(Value::Stored)
            }
            _ => self.error(
                data.span(),
                "a record is a line of text: binary records are not supported, so this must be \
                 made of CHARACTER and PICTURE data",
            ),
        }
    }

    pub(super) fn field(&self) -> Expr {
        Expr::new(ExprKind::Field, Type::string(StringKind::Character, None), self.at.span)
    }
}
