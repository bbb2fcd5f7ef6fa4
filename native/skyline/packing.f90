! Moving four lines at a time between their array and the rows of a panel.
module skyline_packing
  use skyline_lines, only: dp, ip, lowest
  implicit none

  integer(ip), parameter :: side = 4  ! of a square

contains

  ! Bring v(first:last) into the cache in one stream, which is quicker than in four.
  subroutine touch(v, first, last)
    real(dp), intent(in) :: v(0:*)
    integer(ip), value :: first, last
    real(dp), volatile :: sink
    integer(ip) :: k

    do k = first, last, 8
      sink = v(k)
    end do
  end subroutine

  ! Copy entries first..last-1 of four lines, four or more, to rows that are w apart from p(0) on,
  ! or back. The work goes by transposed squares, of which the last may overlap the one before.
  subroutine move_rows(v, origin, step, first, last, p, w, back)
    real(dp), intent(inout) :: v(0:*), p(0:*)
    integer(ip), intent(in) :: origin(0:side - 1)
    integer(ip), value :: step, first, last, w
    logical, value :: back
    integer(ip) :: next, k, row

    do next = first, last - 1, side
      k = min(next, last - side)
      row = (k - first + merge(0_ip, side - 1, step > 0))*w
      if (back) then
        call unpack_square(v, origin, lowest(step, k, k + side), p, row, step*w)
      else
        call pack_square(v, origin, lowest(step, k, k + side), p, row, step*w)
      end if
    end do
  end subroutine

  subroutine pack_square(v, origin, low, p, row, stride)
    real(dp), intent(in) :: v(0:*)
    integer(ip), intent(in) :: origin(0:side - 1)
    integer(ip), value :: low, row, stride
    real(dp), intent(inout) :: p(0:*)
    real(dp) :: square(0:side - 1, 0:side - 1)
    integer(ip) :: k, l

    !$omp simd
    do k = 0, side - 1
      !GCC$ unroll 4
      do l = 0, side - 1
        square(l, k) = v(origin(l) + low + k)
      end do
    end do
    do k = 0, side - 1
      p(row + k*stride:row + k*stride + side - 1) = square(:, k)
    end do
  end subroutine

  subroutine unpack_square(v, origin, low, p, row, stride)
    real(dp), intent(inout) :: v(0:*)
    integer(ip), intent(in) :: origin(0:side - 1)
    integer(ip), value :: low, row, stride
    real(dp), intent(in) :: p(0:*)
    real(dp) :: square(0:side - 1, 0:side - 1)
    integer(ip) :: k, l

    !$omp simd
    do l = 0, side - 1
      !GCC$ unroll 4
      do k = 0, side - 1
        square(k, l) = p(row + k*stride + l)
      end do
    end do
    do l = 0, side - 1
      v(origin(l) + low:origin(l) + low + side - 1) = square(:, l)
    end do
  end subroutine

end module
