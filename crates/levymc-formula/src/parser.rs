//! Recursive descent from tokens to a postfix program.
//!
//! ```text
//! comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = {"+" | "-"} atom ["^" signed]
//! atom       = number | variable | function "(" comparison {"," comparison} ")" | "(" comparison ")"
//! ```

use crate::{
    MAX_NESTING,
    fault::Fault,
    lexer::{self, Kind, Token},
    program::{Binary, Program, Unary},
};

#[derive(Clone, Copy)]
enum Function {
    OfOne(Unary),
    OfSeveral(Binary),
}

const FUNCTIONS: [(&str, Function); 6] = [
    ("min", Function::OfSeveral(Binary::Min)),
    ("max", Function::OfSeveral(Binary::Max)),
    ("abs", Function::OfOne(Unary::Abs)),
    ("exp", Function::OfOne(Unary::Exp)),
    ("log", Function::OfOne(Unary::Log)),
    ("sqrt", Function::OfOne(Unary::Sqrt)),
];

type Parsed = Result<(), Fault>;

pub(super) fn compile(source: &str, variables: &[&str]) -> Result<Program, Fault> {
    let tokens = lexer::tokens(source)?;
    let mut parser = Parser { tokens, next: 0, nesting: 0, variables, program: Program::default() };
    if parser.peek().kind == Kind::End {
        return Err(Fault::new(0, "the formula is empty"));
    }
    parser.comparison()?;
    if parser.peek().kind == Kind::End { Ok(parser.program) } else { Err(parser.stray_token()) }
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    nesting: usize,
    variables: &'a [&'a str],
    program: Program,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn accept(&mut self, kind: Kind) -> bool {
        let found = self.peek().kind == kind;
        self.next += usize::from(found);
        found
    }

    fn accept_any(&mut self, operators: [Binary; 2]) -> Option<Binary> {
        operators.into_iter().find(|&operator| self.accept(Kind::Operator(operator)))
    }

    /// Every recursion passes through here, which bounds the depth of the call stack.
    fn nested(&mut self, rule: fn(&mut Self) -> Parsed) -> Parsed {
        if self.nesting == MAX_NESTING {
            let cause = format!("parentheses and powers are nested more than {MAX_NESTING} deep");
            return Err(Fault::new(self.peek().at, cause));
        }
        self.nesting += 1;
        rule(self)?;
        self.nesting -= 1;
        Ok(())
    }

    fn comparison(&mut self) -> Parsed {
        self.sum()?;
        let Kind::Operator(operator @ Binary::Compare(_)) = self.peek().kind else { return Ok(()) };
        self.next += 1;
        self.sum()?;
        self.program.binary(operator);
        if let Kind::Operator(Binary::Compare(_)) = self.peek().kind {
            let cause = "comparisons cannot be chained; for a < b < c write (a < b) * (b < c)";
            return Err(Fault::new(self.peek().at, cause));
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.product()?;
        while let Some(operator) = self.accept_any([Binary::Add, Binary::Subtract]) {
            self.product()?;
            self.program.binary(operator);
        }
        Ok(())
    }

    fn product(&mut self) -> Parsed {
        self.signed()?;
        while let Some(operator) = self.accept_any([Binary::Multiply, Binary::Divide]) {
            self.signed()?;
            self.program.binary(operator);
        }
        Ok(())
    }

    fn signed(&mut self) -> Parsed {
        let mut negative = false;
        while let Some(sign) = self.accept_any([Binary::Add, Binary::Subtract]) {
            negative ^= sign == Binary::Subtract;
        }
        self.atom()?;
        if self.accept(Kind::Operator(Binary::Power)) {
            self.nested(Self::signed)?;
            self.program.binary(Binary::Power);
        }
        if negative {
            self.program.unary(Unary::Negate);
        }
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        let token = self.peek();
        self.next += 1;
        match token.kind {
            Kind::Number(value) => {
                self.program.constant(value);
                Ok(())
            }
            Kind::Name => self.name(token),
            Kind::Open => {
                self.nested(Self::comparison)?;
                self.close(token)
            }
            Kind::End => Err(Fault::new(token.at, "the formula ends where a value is expected")),
            _ => Err(Fault::new(token.at, format!("a value is expected before `{}`", token.text))),
        }
    }

    fn name(&mut self, name: Token) -> Parsed {
        let matches = |known: &str| known.eq_ignore_ascii_case(name.text);
        if let Some(index) = self.variables.iter().position(|known| matches(known)) {
            self.program.variable(index);
            Ok(())
        } else if let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| matches(known)) {
            self.call(name, function)
        } else {
            Err(Fault::new(name.at, self.unknown_name(name.text)))
        }
    }

    fn call(&mut self, name: Token, function: Function) -> Parsed {
        let misuse = |cause| Fault::new(name.at, format!("`{}` {cause}", name.text));
        let open = self.peek();
        if !self.accept(Kind::Open) {
            return Err(misuse("is a function, and needs parentheses"));
        }
        self.nested(Self::comparison)?;
        match (function, self.peek().kind) {
            (Function::OfOne(_), Kind::Comma) => {
                return Err(self.decimal_comma().unwrap_or_else(|| misuse("takes one argument")));
            }
            (Function::OfOne(operator), _) => self.program.unary(operator),
            (Function::OfSeveral(_), Kind::Close) => return Err(misuse("takes two or more arguments")),
            (Function::OfSeveral(operator), _) => {
                while self.accept(Kind::Comma) {
                    self.nested(Self::comparison)?;
                    self.program.binary(operator);
                }
            }
        }
        self.close(open)
    }

    fn close(&mut self, open: Token) -> Parsed {
        if self.accept(Kind::Close) {
            Ok(())
        } else if self.peek().kind == Kind::End {
            Err(Fault::new(open.at, "this `(` is never closed"))
        } else {
            Err(self.stray_token())
        }
    }

    /// Explains a token that follows a complete expression and cannot continue it.
    fn stray_token(&self) -> Fault {
        let token = self.peek();
        let cause = match token.kind {
            Kind::Close => "this `)` closes nothing".into(),
            Kind::Comma => "a comma can only separate the arguments of min or max".into(),
            _ => format!("an operator, such as `*`, is missing before `{}`", token.text),
        };
        self.decimal_comma().unwrap_or_else(|| Fault::new(token.at, cause))
    }

    /// Recognises a misplaced comma that stands directly between two numbers.
    fn decimal_comma(&self) -> Option<Fault> {
        let [before, comma, after, ..] = self.tokens.get(self.next.checked_sub(1)?..)? else { return None };
        let in_number =
            matches!((before.kind, comma.kind, after.kind), (Kind::Number(_), Kind::Comma, Kind::Number(_)));
        let cause = "numbers take a decimal point, not a decimal comma, and no thousands separator";
        (in_number && after.at == comma.at + 1).then(|| Fault::new(comma.at, cause))
    }

    fn unknown_name(&self, name: &str) -> String {
        let functions = FUNCTIONS.map(|(known, _)| known);
        let (kind, known) = match self.peek().kind {
            Kind::Open => ("function", &functions[..]),
            _ => ("variable", self.variables),
        };
        let lowercase = name.to_lowercase();
        let advice = match lowercase.as_str() {
            "ln" => "; did you mean `log`?".into(),
            "pow" | "power" => "; write a power as a^b.".into(),
            "if" => "; a comparison is 0 or 1, so multiply by it.".into(),
            word => {
                // With another first letter it is another word: `sin` is no slip for `min`.
                let alike = known.iter().filter(|known| known.chars().next() == word.chars().next());
                let mut near = alike.filter(|known| strsim::damerau_levenshtein(word, known) <= 1);
                match (near.next(), near.next()) {
                    (Some(only), None) => format!("; did you mean `{only}`?"),
                    _ => ".".into(),
                }
            }
        };
        format!("unknown {kind} `{name}`{advice} The {kind}s are: {}", known.join(", "))
    }
}
