//! `DECLARE` and `ALLOCATE`: factoring and attributes.

use std::ops::Range;

use super::{Actions, Argument, Phrase, Result, integer};
use crate::ast::*;
use crate::limits::{BYTES_PER_TOKEN, MAX_STRING_CONSTANT};
use crate::token::Kind;
use crate::{Diagnostic, literal};

const ATTRIBUTES: &str = "ALIGNED AUTOMATIC BASED BIN BINARY BIT BUILTIN BYADDR BYVALUE CHAR \
    CHARACTER CONDITION CONTROLLED DEC DECIMAL DEFINED DIMENSION ENTRY EXTERNAL FILE FIXED FLOAT \
    INIT INITIAL INPUT INTERNAL LABEL LIKE OUTPUT PICTURE POINTER POSITION PRINT RECORD RETURNS \
    SIGNED STATIC STREAM UNALIGNED UNION UNSIGNED VALUE VARIABLE VARYING";

/// A name with the phrases that have reached it so far.
pub struct Declared {
    level: Option<u32>,
    name: Name,
    phrases: Vec<Phrase>,
}

impl Declared {
    pub fn new(name: Name) -> Declared {
        Declared { level: None, name, phrases: Vec::new() }
    }
}

impl Actions<'_> {
    /// Gives a level, and the phrases written as `tokens`, to each of `names`.
    pub fn factor(
        &self,
        level: Option<Expr>,
        mut names: Vec<Declared>,
        phrases: Vec<Phrase>,
        tokens: Range<usize>,
    ) -> Result<Vec<Declared>> {
        if let Some(number) = level {
            let level = self.level(&number)?;
            if names.iter_mut().any(|declared| declared.level.replace(level).is_some()) {
                return Err(Diagnostic::error(number.span, "a name has one level number, not two"));
            }
        }
        let (last, others) = names.split_last_mut().expect("a list has an item");
        if !others.is_empty() {
            let weight = self.weight(tokens);
            self.budget.spend(weight.saturating_mul(others.len()), last.name.span)?;
        }
        for declared in others {
            declared.phrases.extend_from_slice(&phrases);
        }
        last.phrases.extend(phrases);
        Ok(names)
    }

    /// What a copy of some tokens counts against the limit on tokens.
    fn weight(&self, tokens: Range<usize>) -> usize {
        let size = |index: usize| match self.tokens[index].kind {
            Kind::Number(id) | Kind::String(id) => literal::size(&self.literals[id]),
            _ => 0,
        };
        let repetitions = |index: usize| match self.tokens[index.saturating_sub(2)].kind {
            Kind::Number(id) if self.tokens[index - 1].kind == Kind::Close => {
                literal::integer(&self.literals[id]).map_or(1, |count| count as usize)
            }
            _ => 1,
        };
        let expanded =
            |index| size(index).saturating_mul(repetitions(index)).min(MAX_STRING_CONSTANT);
        tokens.map(|index| 1 + expanded(index) / BYTES_PER_TOKEN).sum()
    }

    fn level(&self, number: &Expr) -> Result<u32> {
        match integer(number, "a level number")? {
            0 => Err(Diagnostic::error(number.span, "level numbers start at 1")),
            level => Ok(level),
        }
    }

    pub fn declare(&self, items: Vec<Vec<Declared>>) -> Result<StmtKind> {
        let declaration = |Declared { level, name, phrases }| {
            Ok(Declaration { level, name, attributes: self.attributes(phrases)? })
        };
        items.into_iter().flatten().map(declaration).collect::<Result<_>>().map(StmtKind::Declare)
    }

    pub fn allocate(&self, items: Vec<Vec<Declared>>) -> Result<StmtKind> {
        let allocation = |Declared { level, name, mut phrases }| {
            let mut set = None;
            for mut phrase in phrases.extract_if(.., |phrase| self.word(phrase) == "SET") {
                self.once(&mut set, self.reference_argument(&mut phrase)?, &phrase)?;
            }
            Ok(Allocation { level, name, attributes: self.attributes(phrases)?, set })
        };
        items.into_iter().flatten().map(allocation).collect::<Result<_>>().map(StmtKind::Allocate)
    }

    /// `ENTRY()` has no parameter, although a descriptor may be empty, as in `ENTRY(, FIXED)`.
    pub fn entry(&self, start: usize, end: usize, mut descriptors: Vec<Descriptor>) -> Phrase {
        if self.tokens[start + 2].kind == Kind::Close {
            descriptors.clear();
        }
        self.phrase(start, end, Argument::Descriptors(descriptors))
    }

    pub fn descriptor(
        &self,
        level: Option<Expr>,
        phrases: Vec<Phrase>,
        tokens: Range<usize>,
    ) -> Result<Descriptor> {
        Ok(Descriptor {
            level: level.map(|number| self.level(&number)).transpose()?,
            attributes: self.attributes(phrases)?,
            span: self.span(tokens.start, tokens.end),
        })
    }

    pub(super) fn attributes(&self, phrases: Vec<Phrase>) -> Result<Vec<Attribute>> {
        let mut attributes = Vec::with_capacity(phrases.len() + 1);
        let mut by_value = None;
        for mut phrase in phrases {
            let span = phrase.span;
            let mut add = |kind| attributes.push(Attribute { kind, span });
            match self.word(&phrase) {
                word @ ("FIXED" | "FLOAT" | "BINARY" | "DECIMAL" | "REAL" | "PRECISION") => {
                    match word {
                        "FIXED" => add(AttributeKind::Fixed),
                        "FLOAT" => add(AttributeKind::Float),
                        "BINARY" => add(AttributeKind::Binary),
                        "DECIMAL" => add(AttributeKind::Decimal),
                        _ => {}
                    }
                    if let [Some(digits), scale] = self.arguments(&mut phrase)? {
                        add(AttributeKind::Precision {
                            digits: integer(&digits, "a precision")?,
                            scale: scale
                                .map(|scale| integer(&scale, "a scale factor"))
                                .transpose()?,
                        });
                    }
                }
                "OPTIONS" => {
                    if self.entry_options(phrase)?.by_value {
                        by_value = Some(span);
                    }
                }
                "ALIGNED" | "UNALIGNED" | "ASSIGNABLE" | "CONNECTED" | "NONCONNECTED"
                | "NORMAL" | "ABNORMAL" | "REDUCIBLE" | "IRREDUCIBLE" | "SEQUENTIAL"
                | "BUFFERED" | "UNBUFFERED" | "ENVIRONMENT" | "CONSTANT" | "LIMITED" | "NATIVE"
                | "LITTLEENDIAN" | "IEEE" | "INONLY" | "INOUT" | "OUTONLY" | "NOINIT"
                | "STRUCTURE" | "MEMBER" => self.bare(&phrase, ())?,
                _ => add(self.attribute(phrase)?),
            }
        }
        if let Some(span) = by_value {
            pass_by_value(&mut attributes, Attribute { kind: AttributeKind::ByValue, span });
        }
        Ok(attributes)
    }

    fn attribute(&self, mut phrase: Phrase) -> Result<AttributeKind> {
        use AttributeKind as A;
        let word = self.word(&phrase);
        let flag = match word {
            "SIGNED" => A::Signed,
            "UNSIGNED" => A::Unsigned,
            "VARYING" => A::Varying,
            "NONVARYING" => A::Nonvarying,
            "POINTER" => A::Pointer,
            "VARIABLE" => A::Variable,
            "FILE" => A::File,
            "STREAM" => A::Stream,
            "RECORD" => A::Record,
            "INPUT" => A::Input,
            "OUTPUT" => A::Output,
            "PRINT" => A::Print,
            "CONDITION" => A::Condition,
            "BUILTIN" => A::Builtin,
            "AUTOMATIC" => A::Automatic,
            "STATIC" => A::Static,
            "CONTROLLED" => A::Controlled,
            "PARAMETER" => A::Parameter,
            "INTERNAL" => A::Internal,
            "BYVALUE" => A::ByValue,
            "BYADDR" => A::ByAddr,
            "NONASSIGNABLE" => A::Nonassignable,
            "UNION" | "CELL" => A::Union,
            // The list that may follow only promises which labels the variable will hold.
            "LABEL" => return Ok(A::Label),
            "CHARACTER" => return self.length(phrase).map(A::Character),
            "BIT" => return self.length(phrase).map(A::Bit),
            "PICTURE" => return self.picture(&phrase).map(A::Picture),
            "POSITION" => return self.argument(&mut phrase).map(A::Position),
            "VALUE" => return self.argument(&mut phrase).map(A::Value),
            "EXTERNAL" => return self.external_name(&mut phrase).map(A::External),
            "RETURNS" => return self.returns(phrase).map(A::Returns),
            _ => return self.attribute_with_argument(word, phrase),
        };
        self.bare(&phrase, flag)
    }

    fn attribute_with_argument(&self, word: &str, mut phrase: Phrase) -> Result<AttributeKind> {
        use AttributeKind as A;
        if matches!((word, &phrase.argument), ("BASED" | "DEFINED", Argument::List(_))) {
            phrase.argument = Argument::Reference(Box::new(self.reference_argument(&mut phrase)?));
        }
        Ok(match (word, std::mem::replace(&mut phrase.argument, Argument::None)) {
            (_, Argument::Bounds(bounds)) | ("DIMENSION", Argument::List(bounds)) => {
                A::Dimension(bounds)
            }
            ("BASED", Argument::None) => A::Based(None),
            ("BASED", Argument::Reference(locator)) => A::Based(Some(*locator)),
            ("DEFINED", Argument::Reference(base)) => A::Defined(*base),
            ("LIKE", Argument::Reference(model)) => A::Like(*model),
            ("INITIAL", Argument::Initial(items)) => A::Initial(items),
            ("ENTRY", Argument::None) => A::Entry(None),
            ("ENTRY", Argument::Descriptors(descriptors)) => A::Entry(Some(descriptors)),
            ("DEFINED" | "LIKE", _) => {
                return Err(self.misused(&phrase, "needs a variable's name after it"));
            }
            ("BASED" | "DIMENSION" | "INITIAL" | "ENTRY", _) => {
                return Err(self.misused(&phrase, "takes a list in parentheses"));
            }
            _ => return Err(self.unknown(&phrase, "an attribute", ATTRIBUTES)),
        })
    }

    fn length(&self, mut phrase: Phrase) -> Result<Option<Extent>> {
        match &phrase.argument {
            Argument::List(list)
                if let [Bound { lower: None, upper: Extent::Star(span) }] = list[..] =>
            {
                Ok(Some(Extent::Star(span)))
            }
            _ => Ok(self.optional_argument(&mut phrase)?.map(Extent::Expr)),
        }
    }

    pub(super) fn returns(&self, mut phrase: Phrase) -> Result<Vec<Attribute>> {
        if let Argument::Descriptors(list) = &mut phrase.argument
            && let [Descriptor { level: None, attributes, .. }] = &mut list[..]
        {
            return Ok(std::mem::take(attributes));
        }
        Err(self
            .misused(&phrase, "needs the attributes of one value, as in RETURNS(FIXED BIN(31))"))
    }
}

/// `OPTIONS(BYVALUE)` on an entry stands for `BYVALUE` on each parameter that does not say otherwise.
fn pass_by_value(attributes: &mut [Attribute], by_value: Attribute) {
    let says_how = |attribute: &Attribute| {
        matches!(attribute.kind, AttributeKind::ByAddr | AttributeKind::ByValue)
    };
    for attribute in attributes {
        if let AttributeKind::Entry(Some(descriptors)) = &mut attribute.kind {
            for descriptor in descriptors.iter_mut().filter(|d| !d.attributes.iter().any(says_how))
            {
                descriptor.attributes.push(by_value.clone());
            }
        }
    }
}
