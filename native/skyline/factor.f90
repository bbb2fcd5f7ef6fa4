! A = L D U, in place and without pivoting, by the method of cxmlcompat/_kernels/factor.py.
module skyline_factorization
  use skyline_lines
  use skyline_pivots
  use skyline_slim, only: factor_slim => factor_panel
  use skyline_medium, only: factor_medium => factor_panel
  use skyline_wide, only: factor_wide => factor_panel
  implicit none
  private
  public :: factor

  integer(ip), parameter :: panel_height = 3  ! the mean height from which a block is packed

contains

  ! Solve for line j with the lines of the other triangle, or undo that.
  subroutine solve_line(own, other, j, undo)
    type(triangle), intent(in) :: own, other
    integer(ip), value :: j
    logical, value :: undo
    integer(ip) :: origin, top, count, i, at
    real(dp) :: term

    call span(own, j, origin, top)
    do count = 1, j - top - 1
      i = merge(j - count, top + count, undo)
      at = origin + own%step*i
      term = overlap(other, i, own, origin, top)
      own%values(at) = own%values(at) + merge(term, -term, undo)
    end do
  end subroutine

  subroutine divide_line(own, upper, j)
    type(triangle), intent(in) :: own, upper
    integer(ip), value :: j
    integer(ip) :: origin, top, k

    call span(own, j, origin, top)
    do k = top, j - 1
      own%values(origin + own%step*k) = own%values(origin + own%step*k)/diagonal_of(upper, k)
    end do
  end subroutine

  ! Factor lines first..last-1 one by one, where they lie; give the line at which it ended.
  integer(ip) function factor_lines(upper, lower, symmetric, first, last, c) result(j)
    type(triangle), intent(in) :: upper, lower
    logical, value :: symmetric
    integer(ip), value :: first, last
    type(control), intent(in) :: c
    integer(ip) :: column, column_top, row, row_top, k
    real(dp) :: pivot, entry

    do j = first, last - 1
      call solve_line(upper, lower, j, .false.)
      if (.not. symmetric) call solve_line(lower, upper, j, .false.)
      call span(upper, j, column, column_top)
      call span(lower, j, row, row_top)
      pivot = diagonal_of(upper, j)
      do k = max(column_top, row_top), j - 1
        entry = upper%values(column + upper%step*k)/diagonal_of(upper, k)
        pivot = pivot - lower%values(row + upper%step*k)*entry
      end do
      pivot = accepted(c, pivot, j)
      if (pivot == 0) then
        call solve_line(upper, lower, j, .true.)
        if (.not. symmetric) call solve_line(lower, upper, j, .true.)
        return
      end if
      upper%values(place_of(upper, j)) = pivot
      call divide_line(upper, upper, j)
      if (.not. symmetric) call divide_line(lower, upper, j)
    end do
  end function

  ! Give the tops of a block's columns and of its rows, and count the entries in its profile.
  subroutine measure(upper, lower, symmetric, first, last, column_top, row_top, entries)
    type(triangle), intent(in) :: upper, lower
    logical, value :: symmetric
    integer(ip), value :: first, last
    integer(ip), intent(out) :: column_top, row_top, entries
    integer(ip) :: j, origin, column, row

    column_top = first
    row_top = first
    entries = 0
    do j = first, last - 1
      call span(upper, j, origin, column)
      row = column
      if (.not. symmetric) call span(lower, j, origin, row)
      column_top = min(column_top, column)
      row_top = min(row_top, row)
      entries = entries + j - min(column, row)
    end do
  end subroutine

  ! Claim blocks of w lines and factor them until none is left, with `room` doubles of scratch.
  subroutine factor(upper, lower, symmetric, begin, n, c, work, room, w)
    type(triangle), intent(in) :: upper, lower
    logical, value :: symmetric
    integer(ip), value :: begin, n, room, w
    type(control), intent(in) :: c
    real(dp), intent(out) :: work(room)
    integer(ip) :: claim, first, last, column_top, row_top, entries, height, patience, reached

    do
      claim = claimed_block(c, w)
      if (claim >= n) return
      first = max(claim, begin)
      last = min(claim + w, n)
      call measure(upper, lower, symmetric, first, last, column_top, row_top, entries)
      height = first - min(column_top, row_top)
      patience = 10000 + w*min(height, 10000_ip)**2/15  ! for about two blocks like this
      if (first > claim .or. entries < panel_height*w .or. 2*(height + w + 4)*w > room) then
        if (wait_for(c, first, patience) /= first) cycle
        if (.not. took(c, first, last)) cycle
        reached = factor_lines(upper, lower, symmetric, first, last, c)
      else if (w == lanes) then
        reached = factor_slim(upper, lower, symmetric, first, last, column_top, row_top, patience, c, work)
      else if (w == MEDIUM) then
        reached = factor_medium(upper, lower, symmetric, first, last, column_top, row_top, patience, c, work)
      else
        reached = factor_wide(upper, lower, symmetric, first, last, column_top, row_top, patience, c, work)
      end if
      if (reached >= 0) call publish(c, finished, reached)
    end do
  end subroutine

end module
