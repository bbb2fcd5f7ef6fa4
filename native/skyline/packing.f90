! Moving eight lines at a time between their array and the rows of a panel.
module skyline_packing
  use skyline_lines, only: dp, ip, lanes
  implicit none

contains

  ! Bring v(first:last) into the cache in one stream, which is quicker than in eight.
  subroutine touch(v, first, last)
    real(dp), intent(in) :: v(0:*)
    integer(ip), value :: first, last
    real(dp), volatile :: sink
    integer(ip) :: k

    do k = first, last, lanes
      sink = v(k)
    end do
  end subroutine

  ! Copy entries first..last-1 of eight lines to rows that are w apart from p(0) on, or back.
  subroutine move_rows(v, origin, step, first, last, p, w, back)
    real(dp), intent(inout) :: v(0:*), p(0:*)
    integer(ip), intent(in) :: origin(0:lanes - 1)
    integer(ip), value :: step, first, last, w
    logical, value :: back
    integer(ip) :: k, l

    if (back) then
      do k = first, last - 1
        !GCC$ unroll 8
        do l = 0, lanes - 1
          v(origin(l) + step*k) = p((k - first)*w + l)
        end do
      end do
    else
      do k = first, last - 1
        !GCC$ unroll 8
        do l = 0, lanes - 1
          p((k - first)*w + l) = v(origin(l) + step*k)
        end do
      end do
    end if
  end subroutine

end module
