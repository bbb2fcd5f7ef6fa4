! The body of a module for panels of one width, w: a few vectors side by side, so that each row
! is a few machine vectors. The triangle is never packed: its entries are broadcast from where they
! lie, each against a whole row, four lines at a time.
!
! p(:, k) is row k of a panel, which starts at row `low`. A loop over the lanes of a row is marked
! simd, and so leaves local rows in registers.

  private
  public :: factor_panel, solve_panel

contains

  subroutine subtract_multiple(a, row, x)
    real(dp), value :: a
    real(dp), intent(in) :: row(w)
    real(dp), intent(inout) :: x(w)
    integer(ip) :: l

    !$omp simd
    do l = 1, w
      x(l) = x(l) - a*row(l)
    end do
  end subroutine

  ! From each of four rows, subtract its line's combination of the rows before `last`.
  ! This is where the time goes. Each row joins in at the top of its own line.
  subroutine gather(v, step, tile, last, p, low)
    real(dp), intent(in) :: v(0:*)
    integer(ip), value :: step, last, low
    type(line), intent(in) :: tile(0:3)
    real(dp), intent(inout) :: p(w, low:*)
    real(dp) :: xa(w), xb(w), xc(w), xd(w)
    integer(ip) :: k, l

    associate (ta => tile(0), tb => tile(1), tc => tile(2), td => tile(3))
      !$omp simd
      do l = 1, w
        xa(l) = p(l, ta%row)
        xb(l) = p(l, tb%row)
        xc(l) = p(l, tc%row)
        xd(l) = p(l, td%row)
      end do
      do k = ta%start, tb%start - 1
        call subtract_multiple(v(ta%origin + step*k), p(1, k), xa)
      end do
      do k = tb%start, tc%start - 1
        call subtract_multiple(v(ta%origin + step*k), p(1, k), xa)
        call subtract_multiple(v(tb%origin + step*k), p(1, k), xb)
      end do
      do k = tc%start, td%start - 1
        call subtract_multiple(v(ta%origin + step*k), p(1, k), xa)
        call subtract_multiple(v(tb%origin + step*k), p(1, k), xb)
        call subtract_multiple(v(tc%origin + step*k), p(1, k), xc)
      end do
      do k = td%start, last - 1
        call subtract_multiple(v(ta%origin + step*k), p(1, k), xa)
        call subtract_multiple(v(tb%origin + step*k), p(1, k), xb)
        call subtract_multiple(v(tc%origin + step*k), p(1, k), xc)
        call subtract_multiple(v(td%origin + step*k), p(1, k), xd)
      end do
      !$omp simd
      do l = 1, w
        p(l, ta%row) = xa(l)
        p(l, tb%row) = xb(l)
        p(l, tc%row) = xc(l)
        p(l, td%row) = xd(l)
      end do
    end associate
  end subroutine

  ! Solve for rows first..last-1 with the unit lower triangle whose rows are the lines.
  ! The panel is zero before row `top`, and solved from there to `first`.
  subroutine forward(t, p, low, top, first, last)
    type(triangle), intent(in) :: t
    integer(ip), value :: low, top, first, last
    real(dp), intent(inout) :: p(w, low:*)
    type(line) :: tile(0:3)
    real(dp) :: c(0:2, 0:3), x(w), a
    integer(ip) :: tiled, i, k, l, origin, start

    tiled = first + iand(last - first, 3_ip)
    do i = first, tiled - 1
      call span(t, i, origin, start)
      x = p(:, i)
      do k = max(start, top), i - 1
        a = t%values(origin + t%step*k)
        !$omp simd
        do l = 1, w
          x(l) = x(l) - a*p(l, k)
        end do
      end do
      p(:, i) = x
    end do
    do i = tiled, last - 1, 4
      call describe(t, i, top, tile, c)
      call gather(t%values, t%step, tile, i, p, low)
      call forward_corner(c, p(1, i))
    end do
  end subroutine

  subroutine forward_corner(c, x)
    real(dp), intent(in) :: c(0:2, 0:3)
    real(dp), intent(inout) :: x(w, 0:3)
    integer(ip) :: l

    !$omp simd
    do l = 1, w
      x(l, 1) = x(l, 1) - c(0, 1)*x(l, 0)
      x(l, 2) = x(l, 2) - c(0, 2)*x(l, 0) - c(1, 2)*x(l, 1)
      x(l, 3) = x(l, 3) - c(0, 3)*x(l, 0) - c(1, 3)*x(l, 1) - c(2, 3)*x(l, 2)
    end do
  end subroutine

  subroutine backward_corner(c, x)
    real(dp), intent(in) :: c(0:2, 0:3)
    real(dp), intent(inout) :: x(w, 0:3)
    integer(ip) :: l

    !$omp simd
    do l = 1, w
      x(l, 2) = x(l, 2) - c(2, 3)*x(l, 3)
      x(l, 1) = x(l, 1) - c(1, 3)*x(l, 3) - c(1, 2)*x(l, 2)
      x(l, 0) = x(l, 0) - c(0, 3)*x(l, 3) - c(0, 2)*x(l, 2) - c(0, 1)*x(l, 1)
    end do
  end subroutine

  ! From rows first..last-1, subtract x times the entries of a line.
  subroutine subtract_row(v, origin, step, x, p, low, first, last)
    real(dp), intent(in) :: v(0:*), x(w)
    integer(ip), value :: origin, step, low, first, last
    real(dp), intent(inout) :: p(w, low:*)
    real(dp) :: a
    integer(ip) :: k, l

    do k = first, last - 1
      a = v(origin + step*k)
      !$omp simd
      do l = 1, w
        p(l, k) = p(l, k) - a*x(l)
      end do
    end do
  end subroutine

  ! From the rows before `last`, subtract four rows times the entries of their lines.
  subroutine scatter(v, step, tile, last, p)
    real(dp), intent(in) :: v(0:*)
    integer(ip), value :: step, last
    type(line), intent(in) :: tile(0:3)
    real(dp), intent(inout) :: p(w, 0:*)
    real(dp) :: xa(w), xb(w), xc(w), xd(w), a, b, c, d
    integer(ip) :: k, l

    associate (ta => tile(0), tb => tile(1), tc => tile(2), td => tile(3))
      !$omp simd
      do l = 1, w
        xa(l) = p(l, ta%row)
        xb(l) = p(l, tb%row)
        xc(l) = p(l, tc%row)
        xd(l) = p(l, td%row)
      end do
      call subtract_row(v, ta%origin, step, xa, p, 0_ip, ta%start, td%start)
      call subtract_row(v, tb%origin, step, xb, p, 0_ip, tb%start, td%start)
      call subtract_row(v, tc%origin, step, xc, p, 0_ip, tc%start, td%start)
      do k = last - 1, td%start, -1
        a = v(ta%origin + step*k)
        b = v(tb%origin + step*k)
        c = v(tc%origin + step*k)
        d = v(td%origin + step*k)
        !$omp simd
        do l = 1, w
          p(l, k) = p(l, k) - a*xa(l) - b*xb(l) - c*xc(l) - d*xd(l)
        end do
      end do
    end associate
  end subroutine

  ! Solve with the unit upper triangle whose columns are the lines.
  subroutine backward(t, p, n)
    type(triangle), intent(in) :: t
    real(dp), intent(inout) :: p(w, 0:*)
    integer(ip), value :: n
    type(line) :: tile(0:3)
    real(dp) :: c(0:2, 0:3), x(w)
    integer(ip) :: i, origin, top

    do i = n - 4, 0, -4
      call describe(t, i, 0_ip, tile, c)
      call backward_corner(c, p(1, i))
      call scatter(t%values, t%step, tile, i, p)
    end do
    do i = iand(n, 3_ip) - 1, 1, -1
      call span(t, i, origin, top)
      x = p(:, i)
      call subtract_row(t%values, origin, t%step, x, p, 0_ip, top, i)
    end do
  end subroutine

  ! Divide rows first..last-1 of panel `from` by their pivots, into panel `to`.
  subroutine divide_rows(upper, p, low, high, from, to, first, last)
    type(triangle), intent(in) :: upper
    integer(ip), value :: low, high, from, to, first, last
    real(dp), intent(inout) :: p(w, low:high, *)
    real(dp) :: scale
    integer(ip) :: k, l

    do k = first, last - 1
      scale = inverse_pivot(upper, k)
      !$omp simd
      do l = 1, w
        p(l, k, to) = scale*p(l, k, from)
      end do
    end do
  end subroutine

  ! Copy lines first..last-1, less their diagonal, to a panel or back. Four lines go together
  ! through the rows that they all have.
  subroutine move_lines(t, v, first, last, p, low, back)
    type(triangle), intent(in) :: t
    real(dp), intent(inout) :: v(0:*)
    integer(ip), value :: first, last, low
    real(dp), intent(inout) :: p(0:w - 1, low:*)
    logical, value :: back
    integer(ip) :: origin(0:side - 1), top(0:side - 1), j, l, k, count, shared

    do j = first, last - 1, side
      count = min(side, last - j)
      shared = merge(low, j, count == side)
      do l = 0, count - 1
        call span(t, j + l, origin(l), top(l))
        shared = min(max(shared, top(l)), j)
      end do
      if (j - shared < side) shared = j
      if (.not. back) call touch(v, place_of(t, j), place_of(t, j + count - 1))
      do l = 0, count - 1
        if (back) then
          do k = top(l), shared - 1
            v(origin(l) + t%step*k) = p(j - first + l, k)
          end do
          do k = max(top(l), j), j + l - 1
            v(origin(l) + t%step*k) = p(j - first + l, k)
          end do
        else
          do k = top(l), shared - 1
            p(j - first + l, k) = v(origin(l) + t%step*k)
          end do
          do k = max(top(l), j), j + l - 1
            p(j - first + l, k) = v(origin(l) + t%step*k)
          end do
        end if
      end do
      if (shared < j) call move_rows(v, origin, t%step, shared, j, p(j - first, shared), w, back)
    end do
  end subroutine

  ! Pack the lines for their solves, and put the whole diagonal block of A in the panel u.
  subroutine pack_panels(upper, lower, symmetric, first, last, u, ld, low)
    type(triangle), intent(in) :: upper, lower
    logical, value :: symmetric
    integer(ip), value :: first, last, low
    real(dp), intent(out) :: u(0:w - 1, low:first + w - 1), ld(0:w - 1, low:first + w - 1)
    integer(ip) :: j

    ld = 0
    call move_lines(lower, lower%values, first, last, ld, low, .false.)
    if (symmetric) then
      u(:, first:) = ld(:, first:)
    else
      u = 0
      call move_lines(upper, upper%values, first, last, u, low, .false.)
      do j = first, last - 1
        u(:j - first - 1, j) = ld(j - first, first:j - 1)
      end do
    end if
    do j = first, last - 1
      u(j - first, j) = diagonal_of(upper, j)
    end do
  end subroutine

  ! Factor the diagonal block, a row at a time; give the line at which the work ended.
  ! Lanes on and left of the diagonal are updated with the rest, and never read again.
  integer(ip) function factor_block(upper, symmetric, first, last, c, u, ld) result(j)
    type(triangle), intent(in) :: upper
    logical, value :: symmetric
    integer(ip), value :: first, last
    type(control), intent(in) :: c
    real(dp), intent(inout) :: u(0:w - 1, first:*), ld(0:w - 1, first:*)
    real(dp) :: row(0:w - 1), pivot, scale
    integer(ip) :: l

    do j = first, last - 1
      pivot = accepted(c, u(j - first, j), j)
      if (pivot == 0) return
      upper%values(place_of(upper, j)) = pivot
      scale = 1/pivot
      if (symmetric) then
        ld(:, j) = u(:, j)
      else
        ld(j + 1 - first:last - 1 - first, j) = u(j - first, j + 1:last - 1)
      end if
      !$omp simd
      do l = 0, w - 1
        row(l) = scale*u(l, j)
        u(l, j) = row(l)
      end do
      call subtract_row(ld(0, j), -first, 1_ip, row, u, first, j + 1, last)
    end do
  end function

  ! Factor lines first..last-1; give the line at which the work ended, or -1 if they were dropped.
  integer(ip) function factor_panel(upper, lower, symmetric, first, last, column_top, row_top, &
                                    patience, c, p) result(reached)
    type(triangle), intent(in) :: upper, lower
    logical, value :: symmetric
    integer(ip), value :: first, last, column_top, row_top, patience
    type(control), intent(in) :: c
    real(dp), intent(out) :: p(w, min(column_top, row_top):first + w - 1, 2)
    integer(ip), parameter :: u = 1, ld = 2  ! the panels that end as columns of U, and rows of L
    type(line) :: tile(0:3)
    integer(ip) :: low, high, du, start, until, summed, r, l

    low = lbound(p, 2, ip)
    high = ubound(p, 2, ip)
    du = merge(ld, u, symmetric)  ! where the columns of D U are solved for
    call pack_panels(upper, lower, symmetric, first, last, p(1, low, u), p(1, low, ld), low)
    reached = -1
    until = iand(low, -4_ip)
    summed = low
    do  ! with each run of lines that is finished
      start = until
      until = iand(wait_for(c, min(start + 4, first), patience), -4_ip)
      if (until < 0 .or. until > first) return
      call forward(lower, p(1, low, du), low, column_top, max(start, column_top), max(until, column_top))
      if (.not. symmetric) then
        call forward(upper, p(1, low, ld), low, row_top, max(start, row_top), max(until, row_top))
      end if
      if (symmetric .or. until == first) then  ! Or else the solves still need D U, which U replaces.
        call divide_rows(upper, p, low, high, du, u, max(summed, column_top), until)
        do r = 0, last - first - 1, 4
          tile = [(line(max(summed, column_top, row_top), l - low*w, first + l), l=r, r + 3)]
          call gather(p(1, low, ld), w, tile, until, p(1, low, u), low)
        end do
        summed = until
      end if
      if (until == first) exit
    end do
    if (.not. took(c, first, last)) return
    reached = factor_block(upper, symmetric, first, last, c, p(1, first, u), p(1, first, ld))
    call move_lines(upper, upper%values, first, reached, p(1, low, u), low, .true.)
    if (symmetric) return
    call divide_rows(upper, p, low, high, ld, ld, row_top, reached)
    call move_lines(lower, lower%values, first, reached, p(1, low, ld), low, .true.)
  end function

  ! Copy `count` vectors to a panel, which is padded with zeros, or back from it.
  subroutine move_vectors(x, stride, n, count, p, back)
    integer(ip), value :: stride, n, count
    real(dp), intent(inout) :: x(0:*), p(0:w - 1, 0:n - 1)
    logical, value :: back
    integer(ip) :: lane, l, k, whole

    whole = merge(iand(count, -side), 0_ip, n >= side)
    do lane = 0, whole - 1, side
      call move_rows(x, [((lane + l)*stride, l=0, side - 1)], 1_ip, 0_ip, n, p(lane, 0), w, back)
    end do
    if (whole == w) return
    do k = 0, n - 1
      if (back) then
        x(whole*stride + k:(count - 1)*stride + k:stride) = p(whole:count - 1, k)
      else
        p(whole:count - 1, k) = x(whole*stride + k:(count - 1)*stride + k:stride)
        p(count:, k) = 0
      end if
    end do
  end subroutine

  ! Overwrite `count` vectors with their solutions, if those are finite or `always`; tell whether.
  logical function solve_panel(left, upper, right, n, x, stride, count, p, always) result(finite)
    type(triangle), intent(in) :: left, upper, right
    integer(ip), value :: n, stride, count
    real(dp), intent(inout) :: x(0:*), p(w, 0:n - 1)
    logical, value :: always

    call move_vectors(x, stride, n, count, p, .false.)
    call forward(left, p, 0_ip, 0_ip, 0_ip, n)
    call divide_rows(upper, p, 0_ip, n - 1, 1_ip, 1_ip, 0_ip, n)
    call backward(right, p, n)
    finite = always
    if (.not. always) finite = is_finite(p, w*n)
    if (finite) call move_vectors(x, stride, n, count, p, .true.)
  end function
