//! The style: where spaces go, and where a line may be broken.
//!
//! The tree says what each token is for, and the tokens are copied one after another. The comments before a token are
//! marked as soon as anything but the end of a group follows the last one. So they break the groups that they are inside,
//! and no others.

use forq::unstable::syntax::ast::{
    Arithmetic, BinaryOp, Binding, Definition, Entry, Expr, ExprKind, ImportKind, Module, Pattern,
    PatternEntry, StringPart,
};
use forq::unstable::syntax::{Keyword, Token, descend};

use super::printer::Mark;
use super::tokens::{Tokens, Word, starts_line};

pub fn of_module<'a>(module: &Module, tokens: &'a Tokens<'a>) -> Vec<Mark<'a>> {
    let mut layout = Layout {
        tokens,
        next: 0,
        has_marked_comments: false,
        string_depth: 0,
        marks: Vec::new(),
    };
    layout.module(module);
    layout.comments();
    layout.marks
}

struct Layout<'a> {
    tokens: &'a Tokens<'a>,
    /// The number of the next token.
    next: usize,
    /// Whether the comments before it have been marked.
    has_marked_comments: bool,
    /// Inside a string, only a comment breaks a line.
    string_depth: usize,
    marks: Vec<Mark<'a>>,
}

/// Tokens, blanks and groups.
impl<'a> Layout<'a> {
    fn peek(&self) -> Option<Word<'a>> {
        self.tokens.list.get(self.next).copied()
    }

    fn is_at(&self, token: Token) -> bool {
        self.peek().is_some_and(|word| word.token == token)
    }

    fn comments(&mut self) {
        if std::mem::replace(&mut self.has_marked_comments, true) {
            return;
        }
        for comment in &self.tokens.gaps[self.next].comments {
            if comment.follows_empty_line {
                self.marks.extend([Mark::NewLine, Mark::EmptyLine]);
            }
            self.marks.push(match comment.is_trailing {
                true => Mark::TrailingComment(comment.text),
                false => Mark::Comment(comment.text),
            });
        }
    }

    fn mark(&mut self, mark: Mark<'a>) {
        self.comments();
        match mark {
            Mark::Break | Mark::NewLine if self.string_depth > 0 => self.marks.push(Mark::Space),
            Mark::SoftBreak if self.string_depth > 0 => {}
            _ => self.marks.push(mark),
        }
    }

    /// Copies the next token.
    fn token(&mut self) {
        let Some(word) = self.peek() else {
            return;
        };
        self.comments();
        let previous = self
            .next
            .checked_sub(1)
            .map(|number| self.tokens.list[number].token);
        let is_opening = matches!(
            previous,
            Some(Token::OpenParen | Token::OpenBracket | Token::OpenBrace)
        );
        let is_closing = matches!(
            word.token,
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace
        );
        let gap = &self.tokens.gaps[self.next];
        if gap.has_empty_line && !is_closing && !(is_opening && gap.comments.is_empty()) {
            self.marks.push(Mark::EmptyLine);
        }
        // `1 .a` and `. .a` would become other tokens.
        if matches!(previous, Some(Token::Number | Token::Dot | Token::DotDot))
            && word.text.starts_with('.')
        {
            self.marks.push(Mark::Space);
        }
        self.marks.push(Mark::Text(word.text));
        self.next += 1;
        self.has_marked_comments = false;
    }

    /// Copies the next token if it is this one.
    fn optional(&mut self, token: Token) -> bool {
        let is_there = self.is_at(token);
        if is_there {
            self.token();
        }
        is_there
    }

    /// The next token, and a space.
    fn prefix(&mut self) {
        self.token();
        self.mark(Mark::Space);
    }

    /// The next token, between spaces.
    fn infix(&mut self) {
        self.mark(Mark::Space);
        self.prefix();
    }

    fn group(&mut self, inside: impl FnOnce(&mut Self)) {
        self.mark(Mark::Begin);
        inside(self);
        self.marks.push(Mark::End);
    }

    fn indented(&mut self, inside: impl FnOnce(&mut Self)) {
        self.marks.push(Mark::Indent);
        inside(self);
        self.marks.push(Mark::Dedent);
    }

    /// What stands on lines of its own if its group is broken, with the comments after it.
    fn block(&mut self, before: Mark<'a>, inside: impl FnOnce(&mut Self)) {
        self.indented(|this| {
            this.mark(before);
            inside(this);
            this.comments();
        });
    }

    /// An opening bracket, what it holds, and the closing one.
    fn brackets(&mut self, inside: impl FnOnce(&mut Self)) {
        self.group(|this| {
            this.token();
            this.block(Mark::SoftBreak, inside);
            this.mark(Mark::SoftBreak);
            this.token();
        });
    }

    /// Items, with the one token that stands between each two.
    fn separated<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut item: impl FnMut(&mut Self, T),
    ) {
        for (number, each) in items.into_iter().enumerate() {
            if number > 0 {
                self.token();
                self.mark(Mark::Break);
            }
            item(self, each);
        }
    }

    /// If the next token opens a parenthesis that closes at `end`, where what it holds ends.
    fn parenthesis_to(&self, end: usize) -> Option<usize> {
        let closing = self.peek()?.partner?;
        let list = &self.tokens.list;
        (list[closing].span.end == end).then(|| list[closing - 1].span.end)
    }

    /// Whether a filter that starts at the next token has no parentheses around it.
    fn is_bare(&self, expr: &Expr) -> bool {
        self.parenthesis_to(expr.span.end).is_none()
    }
}

/// The forms of the language.
impl Layout<'_> {
    fn module(&mut self, module: &Module) {
        if let Some(metadata) = &module.metadata {
            self.prefix();
            self.expr(metadata);
            self.end_statement();
        }
        for import in &module.imports {
            self.prefix();
            self.string(&[]);
            if !matches!(import.kind, ImportKind::Include) {
                self.infix();
                self.token();
            }
            if let Some(metadata) = &import.metadata {
                self.mark(Mark::Space);
                self.expr(metadata);
            }
            self.end_statement();
        }
        self.definitions(&module.definitions);
        if let Some(body) = &module.body {
            self.expr(body);
        }
    }

    fn end_statement(&mut self) {
        self.token();
        self.mark(Mark::NewLine);
    }

    fn definitions(&mut self, definitions: &[Definition]) {
        for definition in definitions {
            self.group(|this| {
                this.prefix();
                this.token();
                if !definition.parameters.is_empty() {
                    this.token();
                    for _ in 1..definition.parameters.len() {
                        this.token();
                        this.prefix();
                    }
                    this.token();
                    this.token();
                }
                this.token();
                this.block(Mark::Break, |this| this.expr(&definition.body));
            });
            self.end_statement();
        }
    }

    fn expr(&mut self, expr: &Expr) {
        self.group(|this| this.ungrouped(expr));
    }

    /// A filter whose own breaks are those of the group around it.
    fn ungrouped(&mut self, expr: &Expr) {
        self.parenthesised(expr, expr.span.end);
    }

    fn parenthesised(&mut self, expr: &Expr, end: usize) {
        descend(|| match self.parenthesis_to(end) {
            Some(end) => self.brackets(|this| this.group(|this| this.parenthesised(expr, end))),
            None => self.form(expr),
        });
    }

    fn form(&mut self, expr: &Expr) {
        match &expr.kind {
            // The `.` of `.name` is part of the next token.
            ExprKind::Identity => drop(self.optional(Token::Dot)),
            ExprKind::Recurse
            | ExprKind::Null
            | ExprKind::Bool(_)
            | ExprKind::Number(_)
            | ExprKind::Format(_)
            | ExprKind::Location(_) => self.token(),
            ExprKind::Variable(_) => {
                while self.optional(Token::Dollar) {}
                self.token();
            }
            ExprKind::String(_) => self.string(&[]),
            ExprKind::Interpolation { parts, .. } => self.string(parts),
            ExprKind::Array(None) => self.brackets(|_| {}),
            ExprKind::Array(Some(items)) => self.brackets(|this| this.items(items)),
            ExprKind::Object(entries) => self.brackets(|this| {
                this.separated(entries, Self::entry);
                this.optional(Token::Comma);
            }),
            ExprKind::Call { arguments, .. } => self.call(arguments),
            ExprKind::Index { target, .. }
            | ExprKind::Slice { target, .. }
            | ExprKind::Each { target, .. } => {
                self.expr(target);
                self.suffix(&expr.kind);
            }
            ExprKind::Negate(operand) => {
                self.token();
                self.expr(operand);
            }
            ExprKind::Binary { op, left, right } => self.binary(*op, left, right),
            ExprKind::Pipe(stages) => {
                let mut stages = stages.iter();
                if let Some(first) = stages.next() {
                    self.expr(first);
                }
                for stage in stages {
                    self.next_stage(stage);
                }
            }
            ExprKind::Comma(items) => self.separated(items, Self::expr),
            ExprKind::If {
                branches,
                otherwise,
            } => self.conditional(branches, otherwise.as_deref()),
            ExprKind::Try { body, handler } => self.attempt(body, handler.as_deref()),
            ExprKind::Bind { binding, body } => {
                self.binding(binding);
                self.scope(body);
            }
            ExprKind::Reduce {
                binding,
                init,
                update,
            } => self.fold(binding, &[init, update]),
            ExprKind::Foreach {
                binding,
                init,
                update,
                extract,
            } => match extract {
                Some(extract) => self.fold(binding, &[init, update, extract]),
                None => self.fold(binding, &[init, update]),
            },
            ExprKind::Define { definitions, body } => {
                self.definitions(definitions);
                self.expr(body);
            }
            ExprKind::Label { body, .. } => {
                self.prefix();
                self.token();
                self.scope(body);
            }
            ExprKind::Break(_) => {
                self.prefix();
                self.token();
            }
        }
    }

    fn string(&mut self, parts: &[StringPart]) {
        if self.is_at(Token::Format) {
            self.prefix();
        }
        let mut filters = parts.iter().filter_map(|part| match part {
            StringPart::Filter(filter) => Some(filter),
            StringPart::Text(_) => None,
        });
        self.string_depth += 1;
        while let Some(word) = self.peek() {
            self.token();
            if word.token == Token::CloseString {
                break;
            } else if word.token == Token::OpenInterpolation
                && let Some(filter) = filters.next()
            {
                self.indented(|this| this.expr(filter));
            }
        }
        self.string_depth -= 1;
    }

    /// What an array holds. Numbers fill their lines, and other items get one each.
    fn items(&mut self, items: &Expr) {
        let is_number = |item: &Expr| match &item.kind {
            ExprKind::Negate(operand) => matches!(operand.kind, ExprKind::Number(_)),
            kind => matches!(kind, ExprKind::Number(_)),
        };
        match &items.kind {
            ExprKind::Comma(numbers) if self.is_bare(items) && numbers.iter().all(is_number) => {
                for number in numbers {
                    self.expr(number);
                    if self.optional(Token::Comma) {
                        self.group(|this| this.mark(Mark::Break));
                    }
                }
            }
            ExprKind::Comma(_) => self.ungrouped(items),
            _ => self.expr(items),
        }
    }

    fn entry(&mut self, entry: &Entry) {
        let (Entry::Pair(key, _) | Entry::Shorthand(key)) = entry;
        self.key(key);
        if let Entry::Pair(_, value) = entry
            && self.is_at(Token::Colon)
        {
            self.prefix();
            self.operand(value);
        }
    }

    fn key(&mut self, key: &Expr) {
        match self.peek().map(|word| word.token) {
            Some(Token::OpenParen) => self.brackets(|this| this.expr(key)),
            Some(Token::Format | Token::OpenString) => self.expr(key),
            _ => self.token(),
        }
    }

    /// A filter that starts within a line. One that is closed by a bracket or by `end` shows its own extent.
    fn operand(&mut self, expr: &Expr) {
        match expr.kind {
            ExprKind::Pipe(_) | ExprKind::Try { .. } if self.is_bare(expr) => {
                self.indented(|this| this.expr(expr))
            }
            _ => self.expr(expr),
        }
    }

    fn call(&mut self, arguments: &[Expr]) {
        self.token();
        let is_bracketed =
            |argument: &Expr| matches!(argument.kind, ExprKind::Object(_) | ExprKind::Array(_));
        match arguments {
            [] => {}
            [only] if is_bracketed(only) => {
                self.token();
                self.expr(only);
                self.token();
            }
            _ => self.brackets(|this| this.separated(arguments, Self::expr)),
        }
    }

    /// What follows the target of an index, a slice or `[]`.
    fn suffix(&mut self, kind: &ExprKind) {
        self.optional(Token::Dot);
        let is_in_brackets = self.is_at(Token::OpenBracket);
        let is_optional = match kind {
            ExprKind::Index { key, optional, .. } => {
                if is_in_brackets {
                    self.token();
                    self.indented(|this| this.expr(key));
                } else if !self.optional(Token::Field) {
                    self.expr(key);
                }
                *optional
            }
            ExprKind::Slice {
                from, to, optional, ..
            } => {
                for bound in [from, to] {
                    self.token();
                    if let Some(bound) = bound {
                        self.indented(|this| this.expr(bound));
                    }
                }
                *optional
            }
            _ => {
                self.token();
                matches!(kind, ExprKind::Each { optional: true, .. })
            }
        };
        if is_in_brackets {
            self.token();
        }
        if is_optional {
            self.token();
        }
    }

    /// The operators of one chain, such as `a + b - c`, are broken together.
    fn binary(&mut self, operator: BinaryOp, left: &Expr, right: &Expr) {
        let continues = |this: &Self, operand: &Expr| {
            matches!(operand.kind, ExprKind::Binary { op, .. } if are_alike(op, operator))
                && this.is_bare(operand)
        };
        if !starts_line(operator) {
            self.expr(left);
            self.infix();
            return self.operand(right);
        }
        if continues(self, left) {
            self.ungrouped(left);
        } else {
            self.expr(left);
        }
        self.indented(|this| {
            this.mark(Mark::Break);
            this.prefix();
        });
        if continues(self, right) {
            self.ungrouped(right);
        } else {
            self.indented(|this| this.expr(right));
        }
    }

    /// `| stage`. The scope of a variable or a label goes on as part of the same pipe.
    fn next_stage(&mut self, stage: &Expr) {
        self.mark(Mark::Break);
        self.prefix();
        match &stage.kind {
            ExprKind::Bind { binding, body } if self.is_bare(stage) => {
                self.indented(|this| this.binding(binding));
                self.scope(body);
            }
            ExprKind::Label { .. } if self.is_bare(stage) => self.ungrouped(stage),
            _ => self.indented(|this| this.expr(stage)),
        }
    }

    /// `| body`
    fn scope(&mut self, body: &Expr) {
        let after_pipe = self
            .tokens
            .list
            .get(self.next + 1)
            .and_then(|word| word.partner);
        let is_bare =
            after_pipe.is_none_or(|closing| self.tokens.list[closing].span.end != body.span.end);
        descend(|| match &body.kind {
            ExprKind::Pipe(stages) if is_bare => {
                stages.iter().for_each(|stage| self.next_stage(stage))
            }
            _ => self.next_stage(body),
        });
    }

    fn conditional(&mut self, branches: &[(Expr, Expr)], otherwise: Option<&Expr>) {
        for (condition, then) in branches {
            self.prefix();
            self.indented(|this| this.indented(|this| this.expr(condition)));
            self.mark(Mark::Space);
            self.branch(then);
        }
        if let Some(otherwise) = otherwise {
            self.branch(otherwise);
        }
        self.token();
    }

    /// `then` or `else`, and its filter.
    fn branch(&mut self, body: &Expr) {
        self.token();
        self.block(Mark::Break, |this| this.expr(body));
        self.mark(Mark::Break);
    }

    fn attempt(&mut self, body: &Expr, handler: Option<&Expr>) {
        let is_keyword = |word: Word| {
            word.token == Token::Keyword(Keyword::Try) && word.span.start < body.span.start
        };
        if !self.peek().is_some_and(is_keyword) {
            self.expr(body);
            return self.token();
        }
        self.prefix();
        self.expr(body);
        if let Some(handler) = handler {
            self.mark(Mark::Break);
            self.prefix();
            self.expr(handler);
        }
    }

    /// `reduce` or `foreach`
    fn fold(&mut self, binding: &Binding, parts: &[&Expr]) {
        self.prefix();
        self.binding(binding);
        self.mark(Mark::Space);
        self.brackets(|this| this.separated(parts.iter().copied(), Self::expr));
    }

    fn binding(&mut self, binding: &Binding) {
        self.expr(&binding.source);
        for pattern in &binding.patterns {
            self.infix();
            self.pattern(pattern);
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        descend(|| match pattern {
            Pattern::Variable(_) => self.token(),
            Pattern::Array(items) => self.brackets(|this| this.separated(items, Self::pattern)),
            Pattern::Object(entries) => {
                self.brackets(|this| this.separated(entries, Self::pattern_entry))
            }
        });
    }

    fn pattern_entry(&mut self, entry: &PatternEntry) {
        let inner = match entry {
            PatternEntry::Variable(_, inner) => {
                self.token();
                inner.as_ref()
            }
            PatternEntry::Key(key, inner) => {
                self.key(key);
                Some(inner)
            }
        };
        if let Some(inner) = inner {
            self.prefix();
            self.pattern(inner);
        }
    }
}

/// Whether two operators bind about as tightly.
fn are_alike(one: BinaryOp, other: BinaryOp) -> bool {
    let is_sum = |operator| matches!(operator, Arithmetic::Add | Arithmetic::Subtract);
    match (one, other) {
        (BinaryOp::Arithmetic(one), BinaryOp::Arithmetic(other)) => is_sum(one) == is_sum(other),
        _ => one == other,
    }
}
