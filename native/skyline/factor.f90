! A = L D U, in place and without pivoting, by the method of cxmlcompat/_kernels/factor.py.
module skyline_factorization
  use skyline_lines
  use skyline_pivots
  use skyline_narrow, only: factor_narrow => factor_panel
  use skyline_medium, only: factor_medium => factor_panel
  use skyline_wide, only: factor_wide => factor_panel
  implicit none
  private
  public :: factor

  ! The widths of panel, and the mean height from which each pays.
  integer(ip), parameter :: widths(3) = [lanes, int(MEDIUM, ip), int(WIDE, ip)]
  integer(ip), parameter :: heights(3) = [3, 32, 150]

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

  ! Choose the width of the next panel, and give the tops of its columns and of its rows.
  ! A width must pay at the mean height, fit in `room` and leave the panel a third full. The width
  ! 0 means that the lines are best left where they lie.
  subroutine plan_panel(upper, lower, symmetric, first, n, room, w, column_top, row_top)
    type(triangle), intent(in) :: upper, lower
    logical, value :: symmetric
    integer(ip), value :: first, n, room
    integer(ip), intent(out) :: w, column_top, row_top
    integer(ip) :: tops(2), j, origin, column, row, entries, area
    integer :: choice

    w = 0
    column_top = first
    row_top = first
    tops = first
    entries = 0
    do choice = 1, size(widths)
      do j = first + w, min(first + widths(choice), n) - 1
        call span(upper, j, origin, column)
        row = column
        if (.not. symmetric) call span(lower, j, origin, row)
        tops = min(tops, [column, row])
        entries = entries + j - min(column, row)
      end do
      area = (first + widths(choice) + lanes - minval(tops))*widths(choice)
      if (entries < heights(choice)*widths(choice) .or. 2*area > room) return
      if (widths(choice) > lanes .and. 3*entries < area) return
      w = widths(choice)
      column_top = tops(1)
      row_top = tops(2)
    end do
  end subroutine

  ! Factor this worker's share of lines begin..n-1, with `room` doubles of aligned scratch.
  subroutine factor(upper, lower, symmetric, begin, n, c, work, room, worker, workers)
    type(triangle), intent(in) :: upper, lower
    logical, value :: symmetric
    integer(ip), value :: begin, n, room, worker, workers
    type(control), intent(in) :: c
    real(dp), intent(out) :: work(room)
    integer(ip) :: first, last, ready, owner, w, column_top, row_top

    last = begin
    ready = begin
    owner = 0
    do while (last < n)
      first = last
      call plan_panel(upper, lower, symmetric, first, n, room, w, column_top, row_top)
      last = min(first + max(w, lanes), n)
      if (first - min(column_top, row_top) >= heights(2)) owner = mod(owner + 1, workers)
      if (owner /= worker) cycle
      if (w == 0) then
        if (.not. have_lines(c, first)) return
        ready = factor_lines(upper, lower, symmetric, first, last, c)
      else if (w == widths(1)) then
        ready = factor_narrow(upper, lower, symmetric, first, last, column_top, row_top, ready, c, work)
      else if (w == widths(2)) then
        ready = factor_medium(upper, lower, symmetric, first, last, column_top, row_top, ready, c, work)
      else
        ready = factor_wide(upper, lower, symmetric, first, last, column_top, row_top, ready, c, work)
      end if
      if (ready >= 0) call publish(c, finished, ready)
      if (ready < last) return
    end do
  end subroutine

end module
