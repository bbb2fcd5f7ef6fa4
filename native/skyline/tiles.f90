! Tiles: four neighbouring lines, which the loops on panels take together.
module skyline_tiles
  use skyline_lines
  implicit none

  type :: line
    integer(ip) :: start   ! the first entry to use
    integer(ip) :: origin
    integer(ip) :: row     ! its own row of the panel
  end type

contains

  pure subroutine taller_first(a, b)
    type(line), intent(inout) :: a, b
    integer(ip) :: swap, change

    swap = shifta(b%start - a%start, 63)  ! all ones or none: a branch here is seldom predicted
    change = iand(swap, ieor(a%start, b%start))
    a%start = ieor(a%start, change)
    b%start = ieor(b%start, change)
    change = iand(swap, ieor(a%origin, b%origin))
    a%origin = ieor(a%origin, change)
    b%origin = ieor(b%origin, change)
    change = iand(swap, ieor(a%row, b%row))
    a%row = ieor(a%row, change)
    b%row = ieor(b%row, change)
  end subroutine

  ! Describe rows top..i-1 of lines i..i+3, tallest first. corner(k, r) is entry i+k of line i+r.
  pure subroutine describe(t, i, top, tile, corner)
    type(triangle), intent(in) :: t
    integer(ip), value :: i, top
    type(line), intent(out) :: tile(0:3)
    real(dp), intent(out) :: corner(0:2, 0:3)
    integer(ip) :: r, k, origin, start

    !GCC$ unroll 4
    do r = 0, 3
      call span(t, i + r, origin, start)
      tile(r) = line(min(max(start, top), i), origin, i + r)
      !GCC$ unroll 3
      do k = 0, r - 1
        corner(k, r) = 0
        if (i + k >= start) corner(k, r) = t%values(origin + t%step*(i + k))
      end do
    end do
    if (max(tile(0)%start, tile(1)%start, tile(2)%start, tile(3)%start) == top) return
    call taller_first(tile(0), tile(1))
    call taller_first(tile(2), tile(3))
    call taller_first(tile(0), tile(2))
    call taller_first(tile(1), tile(3))
    call taller_first(tile(1), tile(2))
  end subroutine

end module
