//! Blocks, loops and conditions.

use super::{Actions, Argument, Clause, Phrase, Result};
use crate::ast::*;
use crate::words::unabbreviated;
use crate::{Diagnostic, Span};

const CONDITIONS: &str = "CONDITION CONVERSION ENDFILE ERROR FINISH FIXEDOVERFLOW SIZE STORAGE \
    STRINGRANGE SUBSCRIPTRANGE UNDEFINEDFILE ZERODIVIDE";
const PREFIXES: &str = "CONVERSION FIXEDOVERFLOW SIZE STRINGRANGE SUBSCRIPTRANGE ZERODIVIDE \
    NOCONVERSION NOFIXEDOVERFLOW NOSIZE NOSTRINGRANGE NOSUBSCRIPTRANGE NOZERODIVIDE";

/// What `OPTIONS(...)` says.
#[derive(Default)]
pub struct EntryOptions {
    main: bool,
    recursive: bool,
    pub by_value: bool,
}

/// The conditions that a prefix can enable or disable.
fn checked_condition(word: &str) -> Option<ConditionKind> {
    Some(match word {
        "CONVERSION" => ConditionKind::Conversion,
        "FIXEDOVERFLOW" => ConditionKind::FixedOverflow,
        "SIZE" => ConditionKind::Size,
        "STRINGRANGE" => ConditionKind::StringRange,
        "SUBSCRIPTRANGE" => ConditionKind::SubscriptRange,
        "ZERODIVIDE" => ConditionKind::ZeroDivide,
        _ => return None,
    })
}

/// Whether `word` is a condition of PL/I that no program compiled by toyc raises.
fn is_never_raised(word: &str) -> bool {
    matches!(
        word,
        "OVERFLOW"
            | "UNDERFLOW"
            | "STRINGSIZE"
            | "INVALIDOP"
            | "CHECK"
            | "ENDPAGE"
            | "NAME"
            | "RECORD"
            | "TRANSMIT"
            | "ATTENTION"
            | "ATTN"
            | "ANYCONDITION"
            | "ANYCOND"
            | "PENDING"
    )
}

fn unsupported_condition(word: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("the {word} condition is not supported"))
}

impl Procedure {
    pub(crate) fn new(parameters: Vec<Name>) -> Procedure {
        Procedure {
            parameters,
            returns: None,
            main: false,
            recursive: false,
            by_value: false,
            external_name: None,
            body: Body { statements: Vec::new(), end: Span::default() },
        }
    }
}

impl Actions<'_> {
    pub fn procedure(&self, parameters: Vec<Name>, phrases: Vec<Phrase>) -> Result<Clause> {
        let mut procedure = Procedure::new(parameters);
        for mut phrase in phrases {
            match self.word(&phrase) {
                "RETURNS" if procedure.returns.is_some() => {
                    return Err(self.misused(&phrase, "is given twice"));
                }
                "RETURNS" => procedure.returns = Some(self.returns(phrase)?),
                "RECURSIVE" => procedure.recursive = self.bare(&phrase, true)?,
                "EXTERNAL" => procedure.external_name = self.external_name(&mut phrase)?,
                "OPTIONS" => {
                    let options = self.entry_options(phrase)?;
                    procedure.main |= options.main;
                    procedure.recursive |= options.recursive;
                    procedure.by_value |= options.by_value;
                }
                "ORDER" | "REORDER" | "REDUCIBLE" | "IRREDUCIBLE" | "INTERNAL"
                | "NOCHARGRAPHIC" => {
                    self.bare(&phrase, ())?;
                }
                "MAIN" => return Err(self.misused(&phrase, "is written OPTIONS(MAIN)")),
                _ => {
                    let known = "EXTERNAL OPTIONS RECURSIVE REORDER RETURNS";
                    return Err(self.unknown(&phrase, "an option of PROCEDURE", known));
                }
            }
        }
        Ok(Clause::Procedure(Box::new(procedure)))
    }

    pub(super) fn entry_options(&self, phrase: Phrase) -> Result<EntryOptions> {
        let Argument::Phrases(phrases) = phrase.argument else {
            return Err(self.misused(&phrase, "takes a list in parentheses"));
        };
        let mut options = EntryOptions::default();
        for phrase in phrases {
            match self.word(&phrase) {
                "MAIN" => options.main = true,
                "RECURSIVE" => options.recursive = true,
                "BYVALUE" => options.by_value = true,
                "BYADDR" | "ORDER" | "REORDER" | "REENTRANT" | "NOEXECOPS" | "INLINE"
                | "NOINLINE" | "REDUCIBLE" | "IRREDUCIBLE" | "DESCRIPTOR" | "NODESCRIPTOR"
                | "LINKAGE" | "FETCHABLE" | "NOCHARGRAPHIC" | "RETCODE" | "ASM" | "ASSEMBLER"
                | "INTER" | "STACK" => {}
                _ => {
                    let known = "BYADDR BYVALUE MAIN REENTRANT REORDER";
                    return Err(self.unknown(&phrase, "known in OPTIONS", known));
                }
            }
        }
        Ok(options)
    }

    pub fn begin(&self, phrases: Vec<Phrase>) -> Result<Clause> {
        for phrase in phrases {
            match self.word(&phrase) {
                "ORDER" | "REORDER" => self.bare(&phrase, ())?,
                "OPTIONS" => _ = self.entry_options(phrase)?,
                _ => {
                    return Err(self.unknown(&phrase, "an option of BEGIN", "REORDER"));
                }
            }
        }
        Ok(Clause::Begin)
    }

    pub fn forever(&self, word: Name) -> Result<DoControl> {
        match self.names.text(word.symbol) {
            "FOREVER" | "LOOP" => Ok(DoControl::Loop(LoopTests::default())),
            "WHILE" | "UNTIL" => {
                Err(Diagnostic::error(word.span, "a condition in parentheses is missing"))
            }
            _ => Err(self.unknown(
                &word.into(),
                "FOREVER or LOOP, and no `=` follows it",
                "FOREVER LOOP",
            )),
        }
    }

    pub fn tested_loop(&self, phrases: Vec<(Name, Expr)>) -> Result<DoControl> {
        let mut tests = LoopTests::default();
        for (word, value) in phrases {
            self.loop_test(&mut tests, word, value)?;
        }
        Ok(DoControl::Loop(tests))
    }

    pub fn specification(
        &self,
        start: Expr,
        phrases: Vec<(Name, Expr)>,
    ) -> Result<DoSpecification> {
        let mut result = DoSpecification {
            start,
            to: None,
            by: None,
            repeat: None,
            tests: LoopTests::default(),
        };
        for (word, value) in phrases {
            match self.names.text(word.symbol) {
                "TO" => self.loop_option(&mut result.to, word, value)?,
                "BY" => self.loop_option(&mut result.by, word, value)?,
                "REPEAT" => self.loop_option(&mut result.repeat, word, value)?,
                _ => self.loop_test(&mut result.tests, word, value)?,
            }
            if result.repeat.is_some() && (result.to.is_some() || result.by.is_some()) {
                return Err(Diagnostic::error(
                    word.span,
                    "REPEAT cannot be combined with TO or BY",
                ));
            }
        }
        Ok(result)
    }

    fn loop_test(&self, tests: &mut LoopTests, word: Name, value: Expr) -> Result<()> {
        let text = self.names.text(word.symbol);
        let slot = match text {
            "WHILE" => &mut tests.while_,
            "UNTIL" => &mut tests.until,
            _ => {
                let what = "an option that DO can have here";
                return Err(self.unknown(&word.into(), what, "TO BY WHILE UNTIL REPEAT"));
            }
        };
        match value.kind {
            ExprKind::Paren(condition) => self.loop_option(slot, word, *condition),
            _ => Err(Diagnostic::error(
                value.span,
                format!("the whole condition of {text} goes in parentheses"),
            )),
        }
    }

    fn loop_option(&self, slot: &mut Option<Expr>, word: Name, value: Expr) -> Result<()> {
        self.once(slot, value, &word.into())
    }

    pub fn conditions(&self, phrases: Vec<Phrase>) -> Result<Vec<Condition>> {
        phrases.into_iter().map(|phrase| self.condition(phrase)).collect()
    }

    pub fn condition(&self, mut phrase: Phrase) -> Result<Condition> {
        let kind = match self.word(&phrase) {
            "ENDFILE" => ConditionKind::EndFile,
            "UNDEFINEDFILE" => ConditionKind::UndefinedFile,
            "CONDITION" => ConditionKind::Named,
            "ERROR" => ConditionKind::Error,
            "FINISH" => ConditionKind::Finish,
            "STORAGE" => ConditionKind::Storage,
            word if let Some(kind) = checked_condition(word) => kind,
            word if is_never_raised(word) => return Err(unsupported_condition(word, phrase.span)),
            _ => return Err(self.unknown(&phrase, "a condition", CONDITIONS)),
        };
        let operand = match kind {
            ConditionKind::EndFile | ConditionKind::UndefinedFile => {
                Some(self.reference_argument(&mut phrase)?)
            }
            ConditionKind::Named => match self.reference_argument(&mut phrase)? {
                name if name.as_name().is_some() => Some(name),
                _ => return Err(self.misused(&phrase, "needs a simple name")),
            },
            _ => self.bare(&phrase, None)?,
        };
        Ok(Condition { kind, operand, span: phrase.span })
    }

    pub fn prefixes(&self, phrases: Vec<Phrase>) -> Result<Clause> {
        let mut prefixes = Vec::new();
        for phrase in phrases {
            let written = self.word(&phrase);
            let disabled = written.strip_prefix("NO").map(unabbreviated);
            let (word, enabled) = (disabled.unwrap_or(written), disabled.is_none());
            if let Some(kind) = checked_condition(word) {
                prefixes.push(ConditionPrefix { condition: self.bare(&phrase, kind)?, enabled });
            } else if !is_never_raised(word) {
                return Err(self.unknown(&phrase, "a condition prefix", PREFIXES));
            } else if enabled && !matches!(word, "OVERFLOW" | "UNDERFLOW") {
                // Those two are enabled in any program, so their prefixes change nothing.
                return Err(unsupported_condition(word, phrase.span));
            }
        }
        Ok(Clause::Prefixes(prefixes))
    }
}
