//! What toyc writes, judged by the GNU tools.

mod binutils;
mod gdb;

const SUMS: &str = "\
sums: procedure options (main);
  declare total fixed binary(31), price fixed decimal(7,2), rate float binary(53);
  declare word character(5), squares(-1:2) fixed binary(15), i fixed binary(31);
  declare 1 point, 2 x fixed binary(31), 2 y fixed binary(31);
  price = 12.50; rate = 0.25; word = 'hello'; x = 3; y = 4;
  do i = -1 to 2; squares(i) = i * i; end;
  get list (i);
  total = down(i);
  put list (total, price, rate, word, squares, point);
  down: procedure (n) returns (fixed binary(31)) recursive;
    declare (n, twice) fixed binary(31);
    twice = 2 * n;
    if n = 0 then
      put list ('bottom');
    else
      twice = twice + down(n - 1) * down(0);
    return (twice);
  end down;
end sums;";
