//! Patches entry points where OpenGL's conventions differ from Vulkan's.

use naga::{
    Arena, BinaryOperator, Binding, Block, BuiltIn, Expression, Function, Handle, Literal,
    LocalVariable, Span, Statement, Type, TypeInner, UniqueArena,
};

/// Makes `gl_PointCoord` start at the top. Vulkan's starts at the first row, which is our bottom.
pub(super) fn flip_point_coordinate(function: &mut Function, _: &UniqueArena<Type>) {
    let wanted = Some(Binding::BuiltIn(BuiltIn::PointCoord));
    let Some(index) = function.arguments.iter().position(|argument| argument.binding == wanted)
    else {
        return;
    };
    let (argument, expressions) =
        (Expression::FunctionArgument(index as u32), &mut function.expressions);
    let one = expressions.append(Expression::Literal(Literal::F32(1.0)), Span::UNDEFINED);
    let block = &mut function.body;
    // Both languages that have it copy the argument to a variable before anything reads it.
    for (statement, span) in std::mem::take(block).span_into_iter() {
        let copy = match statement {
            Statement::Store { pointer, value } if expressions[value] == argument => Some(pointer),
            _ => None,
        };
        block.push(statement, span);
        if let Some(base) = copy {
            let pointer = emit(expressions, Expression::AccessIndex { base, index: 1 }, block);
            let right = emit(expressions, Expression::Load { pointer }, block);
            let flipped = Expression::Binary { op: BinaryOperator::Subtract, left: one, right };
            let value = emit(expressions, flipped, block);
            block.push(Statement::Store { pointer, value }, Span::UNDEFINED);
        }
    }
}

/// Turns clip depth from -1..1 to 0..1, by setting z to (z + w) / 2 before every return.
pub(super) fn remap_clip_depth(function: &mut Function, types: &UniqueArena<Type>) {
    let Some(ty) = function.result.as_ref().map(|result| result.ty) else { return };
    let member = match &types[ty].inner {
        TypeInner::Struct { members, .. } => members.iter().position(|member| {
            matches!(member.binding, Some(Binding::BuiltIn(BuiltIn::Position { .. })))
        }),
        _ => None,
    };
    // Going through a variable keeps naga from taking the arithmetic on a constant for a constant.
    let variable = LocalVariable { name: None, ty, init: None };
    let variable = function.local_variables.append(variable, Span::UNDEFINED);
    let expressions = &mut function.expressions;
    let result = expressions.append(Expression::LocalVariable(variable), Span::UNDEFINED);
    let half = expressions.append(Expression::Literal(Literal::F32(0.5)), Span::UNDEFINED);
    Patch { expressions, result, half, member }.block(&mut function.body);
}

struct Patch<'a> {
    expressions: &'a mut Arena<Expression>,
    result: Handle<Expression>,
    half: Handle<Expression>,
    /// Where the position is, if the result is a struct.
    member: Option<usize>,
}

impl Patch<'_> {
    fn block(&mut self, block: &mut Block) {
        for (mut statement, span) in std::mem::take(block).span_into_iter() {
            match &mut statement {
                Statement::Return { value: Some(value) } => *value = self.remapped(*value, block),
                Statement::Block(inner) => self.block(inner),
                Statement::If { accept: first, reject: second, .. }
                | Statement::Loop { body: first, continuing: second, .. } => {
                    self.block(first);
                    self.block(second);
                }
                Statement::Switch { cases, .. } => {
                    cases.iter_mut().for_each(|case| self.block(&mut case.body));
                }
                _ => {}
            }
            block.push(statement, span);
        }
    }

    fn remapped(&mut self, value: Handle<Expression>, block: &mut Block) -> Handle<Expression> {
        use Expression::{AccessIndex, Binary, Load};
        block.push(Statement::Store { pointer: self.result, value }, Span::UNDEFINED);
        let position = match self.member {
            Some(index) => self.emit(AccessIndex { base: self.result, index: index as u32 }, block),
            None => self.result,
        };
        let [z, w] = [2, 3].map(|index| self.emit(AccessIndex { base: position, index }, block));
        let [left, right] = [z, w].map(|pointer| self.emit(Load { pointer }, block));
        let sum = self.emit(Binary { op: BinaryOperator::Add, left, right }, block);
        let mean = Binary { op: BinaryOperator::Multiply, left: sum, right: self.half };
        let value = self.emit(mean, block);
        block.push(Statement::Store { pointer: z, value }, Span::UNDEFINED);
        self.emit(Load { pointer: self.result }, block)
    }

    fn emit(&mut self, expression: Expression, block: &mut Block) -> Handle<Expression> {
        emit(self.expressions, expression, block)
    }
}

fn emit(
    expressions: &mut Arena<Expression>,
    expression: Expression,
    block: &mut Block,
) -> Handle<Expression> {
    let start = expressions.len();
    let handle = expressions.append(expression, Span::UNDEFINED);
    block.push(Statement::Emit(expressions.range_from(start)), Span::UNDEFINED);
    handle
}
